#include "backends/simulation/Waves.h"

#include "ir/Format.h"

#include <llvm/Support/raw_ostream.h>

namespace empcc {
namespace {

constexpr int timeDigits = 12, valueDigits = 9;

/// Rows of a `Snapshot`.
std::vector<int> columnsOf(const SignalLayout &layout) {
  std::vector<int> columns;
  for (auto [first, end] : {std::pair{0, layout.inputs},
                            {layout.outputs, layout.references},
                            {layout.inputs, layout.outputs},
                            {layout.references, layout.size}})
    for (int i = first; i < end; ++i)
      columns.push_back(i);
  return columns;
}

/// Holds each row back until time moves on, so that of several snapshots at one time one is
/// written.
class RowWriter : public Recorder {
public:
  RowWriter(int run, int digits, std::span<const int> columns, llvm::raw_ostream &out)
      : run(run), digits(digits), columns(columns), values(columns.size()), out(out) {}

  void record(double seconds, const Snapshot &snapshot) override {
    if (std::string printed = formatNumber(seconds, timeDigits); printed != time) {
      flush();
      time = std::move(printed);
      pending = true;
    }
    for (int i = 0; i < count(columns); ++i)
      values[i] = snapshot.signal(columns[i]);
  }

  void noteEvent() override { flush(); }

  void flush() {
    if (!std::exchange(pending, false))
      return;
    out << run << ',' << time;
    for (double value : values)
      out << ',' << formatNumber(value, digits);
    out << '\n';
  }

private:
  int run, digits;
  std::span<const int> columns;
  std::string time;
  Vector values;
  bool pending = false;
  llvm::raw_ostream &out;
};

} // namespace

void writeWaves(const Simulator &simulator, const RunList &runs, llvm::raw_ostream &out) {
  std::vector<int> columns = columnsOf(simulator.setup().layout);
  std::vector<std::string> names = simulator.setup().system.signalNames();
  out << "run,time";
  for (int column : columns)
    out << ',' << names[column];
  out << '\n';
  for (int i = 0; i < runs.size; ++i) {
    Run run = runs[i];
    // A processor's waves can be replayed through its C code, so they keep every digit.
    RowWriter writer(run.index, simulator.controllerOf(run).step ? 0 : valueDigits, columns, out);
    simulator.simulate(run, &writer);
    writer.flush();
  }
}

} // namespace empcc
