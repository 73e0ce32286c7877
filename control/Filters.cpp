#include "control/Filters.h"

#include "ir/Format.h"

#include <algorithm>
#include <set>

namespace empcc {
namespace {

/// A weighted sum of [sensors; held controls; filters].
using Mix = std::map<int, Complex>;

constexpr double cancellation = 1e-9;

void addMix(Mix &sum, Complex factor, const Mix &more) {
  for (const auto &[source, weight] : more) {
    const Complex term = factor * weight;
    if (std::abs(sum[source] += term) <= cancellation * std::abs(term))
      sum.erase(source);
  }
}

/// Builds responses from their partial fractions. With L the lag a / (s - pole), a = -Re pole, a
/// pole of any order is L(c1 v + L(c2 v + ...)). A real lag is one filter. A complex one is two,
/// its real and imaginary parts, and stands for the conjugate pole too.
class FilterBank {
public:
  FilterBank(std::span<const Signal> controls, const Board &board)
      : sources(board.sensors.begin(), board.sensors.end()), sensors(count(sources)) {
    sources.insert(sources.end(), controls.begin(), controls.end());
    firstFilter = count(sources);
    for (const Signal &sensor : board.sensors)
      names.insert(sensor.name);
  }

  Mix build(const FilteredSum &response) {
    Mix result;
    std::vector<Complex> poles;
    for (const auto &[source, transfer] : response.bySource) {
      addMix(result, transfer.directGain(), {{source, 1}});
      for (const Complex pole : transfer.poles)
        if (pole.imag() >= 0 &&
            std::ranges::none_of(poles, [&](Complex p) { return isSameRoot(p, pole); }))
          poles.push_back(pole);
    }
    std::ranges::sort(poles, {}, [](Complex pole) { return std::pair(-pole.real(), pole.imag()); });
    for (const Complex pole : poles) {
      std::vector<Mix> orders;
      for (const auto &[source, transfer] : response.bySource) {
        const std::vector<Complex> residues = transfer.residuesAt(pole);
        orders.resize(std::max(orders.size(), residues.size()));
        for (int k = 0; k < count(residues); ++k) {
          const Complex weight = residues[k] / std::pow(-pole.real(), k + 1);
          addMix(orders[k], pole.imag() == 0 ? weight.real() : 2.0 * weight, {{source, 1}});
        }
      }
      Mix inner;
      for (auto order = orders.rbegin(); order != orders.rend(); ++order) {
        addMix(inner, 1, *order);
        inner = lag(std::move(inner), pole, response.location);
      }
      addMix(result, 1, inner);
    }
    return result;
  }

  /// The real part, over `Board::sourceNames`.
  Vector rowOf(const Mix &mix, double constant) const {
    const int filters = count(sources) - firstFilter;
    Vector row(sources.size() + 1);
    for (const auto &[source, weight] : mix)
      row[source < sensors       ? source
          : source < firstFilter ? source + filters
                                 : source - firstFilter + sensors] = weight.real();
    row.back() = constant;
    return row;
  }

  std::vector<Filter> filters() const {
    std::vector<Filter> result;
    for (const Lag &lag : lags) {
      const double timeConstant = -1 / lag.pole.real(), turn = lag.pole.imag() * timeConstant;
      Mix input = lag.input, imaginary;
      addMix(input, Complex(0, turn), lag.output);
      addMix(imaginary, Complex(0, -1), input);
      for (const auto &[filter, part] : lag.output)
        result.push_back(
            {sources[filter], timeConstant, rowOf(part == 1.0 ? input : imaginary, 0)});
    }
    return result;
  }

private:
  struct Lag {
    Complex pole;
    /// Its weight in `input` is 1, and in the input of every later lag of this pole 0.
    int pivot;
    Mix input, output;
  };

  /// Takes what it can from the lags that there are, and adds one for the rest.
  Mix lag(Mix input, Complex pole, Location place) {
    Mix output;
    for (const Lag &known : lags)
      if (isSameRoot(known.pole, pole) && input.contains(known.pivot)) {
        const Complex weight = input[known.pivot];
        addMix(input, -weight, known.input);
        addMix(output, weight, known.output);
      }
    if (input.empty())
      return output;
    const auto [pivot, weight] = *input.begin();
    Lag added{pole, pivot};
    for (const auto &[source, share] : input)
      added.input[source] = source == pivot ? 1 : share / weight;
    added.output[addFilter(pivot, place)] = 1;
    if (pole.imag() != 0)
      added.output[addFilter(pivot, place)] = Complex(0, 1);
    addMix(output, weight, added.output);
    lags.push_back(std::move(added));
    return output;
  }

  int addFilter(int pivot, Location place) {
    std::string stem = plainIdentifier(sources[pivot].name);
    if (pivot >= firstFilter)
      stem.erase(stem.rfind("_lag"));
    std::string name = stem + "_lag";
    for (int number = 2; !names.insert(name).second; ++number)
      name = stem + "_lag" + std::to_string(number);
    sources.push_back({name, sources[pivot].unit, place});
    return count(sources) - 1;
  }

  std::vector<Signal> sources;
  int sensors, firstFilter;
  std::set<std::string> names;
  std::vector<Lag> lags;
};

} // namespace

void realiseFilters(std::span<const FilteredSum> parameters, std::span<const Signal> controls,
                    Board &board) {
  FilterBank bank(controls, board);
  std::vector<Mix> mixes;
  for (const FilteredSum &response : parameters)
    mixes.push_back(bank.build(response));
  board.dynamics.filters = bank.filters();
  board.dynamics.parameters =
      Matrix(0, count(board.sensors) + count(board.dynamics.filters) + count(controls) + 1);
  for (size_t i = 0; i < mixes.size(); ++i)
    board.dynamics.parameters.appendRow(bank.rowOf(mixes[i], parameters[i].constant));
}

} // namespace empcc
