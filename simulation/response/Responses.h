#pragma once

#include "control/Bode.h"
#include "ir/Diagnostics.h"
#include "simulation/stability/Stability.h"

namespace empcc {

/// A place at which the loop is opened, while every other path stays closed.
struct LoopBreak {
  enum class Place {
    /// In the lead of the sensor of a target, where a network analyser injects its sine.
    Sensor,
    /// Between the controller and an input of the plant, which all feedback must pass. For a duty
    /// or a held input this loop is a discrete one, and its margins are exact.
    Control,
  };

  Place place = Place::Sensor;
  /// Into `Controller::sensors` or `Problem::controls`.
  int index = 0;
  /// The name of the target or the control.
  std::string name;
  /// Of a sensor: the target that it reads, and its gain from that.
  int target = 0;
  double gain = 1;
};

/// From a disturbance to a watched signal, with the loop closed.
struct DisturbancePath {
  /// Told by their units: volts for each ampere, volts for each volt, or anything else.
  enum class Kind { OutputImpedance, SupplyRejection, Other };

  Kind kind = Kind::Other;
  /// Into `Plant::disturbances` and `Setup::watched`.
  int disturbance = 0, signal = 0;
};

/// The loop's answer to small sines about one steady state, up to half the sampling frequency.
struct CornerResponse {
  struct Loop {
    Bode gain;
    /// Both are 0 if the steady state is unstable, and NaN if there is none.
    Margins margins{NAN, NAN, NAN};
  };

  /// One for each break.
  std::vector<Loop> loops;
  /// One for each path; none unless the steady state is stable.
  std::vector<Bode> paths;
};

struct Responses {
  /// Those at sensors come first.
  std::vector<LoopBreak> breaks;
  /// From each disturbance in turn to each watched signal.
  std::vector<DisturbancePath> paths;
  /// One for each of `Stability::corners`.
  std::vector<CornerResponse> corners;

  /// Of one loop, the first corner with the least margin. One with no steady state is the worst.
  int worstCorner(int loop, MarginExpectation::Margin margin) const;
  /// Of one loop, over the corners. Its ends are the wrong way round if there is no crossover.
  Interval crossovers(int loop) const;
  /// Of one path, the first corner with the highest peak; nothing if no corner is stable.
  std::optional<int> loudestCorner(int path) const;
};

/// The factor that makes `other` into `affine`, but for their constants; nothing if there is none.
std::optional<double> proportionOf(Row affine, Row other);

/// The sensors that read a target, then every control.
std::vector<LoopBreak> loopBreaks(const Setup &setup, const Controller &controller);

enum class Paths { Omit, Include };

/// The loops at `breaks`, from the exact period map about the corner's steady state.
CornerResponse respondAt(const Setup &setup, Controller controller, const Corner &corner,
                         std::span<const LoopBreak> breaks, Paths paths);

/// Every loop at every corner. The corners must have been analysed with this setup and controller.
Responses analyseResponses(const Setup &setup, const Controller &controller,
                           std::span<const Corner> corners, Paths paths);

} // namespace empcc
