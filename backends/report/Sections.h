#pragma once

#include "backends/report/Html.h"
#include "backends/report/Report.h"

/// The sections of a report, each without its heading.
namespace empcc::report {

Html summarySection(const ReportContents &contents);
Html passesSection(std::span<const PassRecord> passes);
/// The controls and data of the pictures that slice.js draws.
Html sliceSection(const Module &module, std::span<const PassRecord> passes);
Html scenariosSection(const Problem &problem, const Study &study);
Html stabilitySection(const Problem &problem, const Stability &stability);
Html surroundingsSection(const Problem &problem);
Html responsesSection(const System &system, const Study &study);
Html rivalsSection(const Study &study);
Html stageSection(const Circuit &circuit);
Html circuitSection(const Problem &problem, const Circuit &circuit);
Html budgetSection(const Problem &problem, const Budget &budget);

/// The headings of a table, then one for each figure.
std::vector<Html> withFigures(std::vector<Html> headings);
/// The first window whose figures mean something: the time before the first event is left out
/// unless the run starts away from rest.
int firstWindow(const Scenario &scenario);
/// Of the largest size over the runs; NaN if none has that window.
double worstOf(const SweepResult &sweep, int window, int signal, Figure figure);
std::string figureText(Figure figure, double value, const Signal &signal);
/// "load = 3 Ω, vin = 10 V", or "nominal".
std::string settingsText(const System &system, std::span<const Setting> settings);
Html verdictOf(const Stability &stability);
/// Of a passive component, its value; of another, its part.
std::string valueOf(const Component &component);
/// "45.2°", "6 dB", "unstable".
std::string marginText(Margin margin, double value);
/// A class of report.css.
std::string styleOf(RivalKind kind);
/// The first cells of a row, then one for each figure: the largest limit of it, if there is one.
std::vector<Html> limitRow(std::vector<Html> row, std::span<const StepLimit> limits,
                           std::optional<int> event = {}, std::optional<int> target = {});

/// "1.3 %", or of a local search "about 1.3 %".
std::string limitText(const StepLimit &limit);

/// The legend and the charts of a scenario.
Html waveformsOf(const Problem &problem, const Study &study, const ScenarioStudy &studied);
/// Those that have traces.
std::vector<const RunResult *> drawnRuns(const SweepResult &sweep);

Html steadyErrorOf(const System &system, std::span<const Corner> corners);
/// Where a target's mean is furthest off while no limit acts. Null if there is no such corner.
const Corner *furthestCorner(std::span<const Corner> corners, int target);
std::string steadyErrorText(const Corner &corner, int index, const Target &target);

} // namespace empcc::report
