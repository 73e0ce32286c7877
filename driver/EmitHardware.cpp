#include "driver/Emit.h"

#include "backends/bom/Bom.h"
#include "ir/PartFigures.h"

#include <llvm/Support/raw_ostream.h>

namespace empcc {
namespace {

/// A part needs no supply pins to be simulated, but it does to be built.
bool checkSupplyPins(const Circuit &circuit, Diagnostics &diagnostics) {
  const int before = diagnostics.errorCount();
  for (const Part &part : circuit.parts)
    for (const std::string role : {"vdd", "gnd"})
      if (needsSupply(part.kind) && std::ranges::count(part.pins, role, &Part::Pin::role) == 0)
        diagnostics.error(part.location, "part '" + part.name + "' has no '" + role + "' pin")
            .help("add 'pins " + role + " = NUMBER;' from the data sheet");
  return diagnostics.errorCount() == before;
}

std::optional<Assembly> assembleChecked(const Emission &emission) {
  if (!checkSupplyPins(*emission.module.circuit, emission.diagnostics))
    return std::nullopt;
  Assembly assembly = assemble(*emission.module.circuit);
  warnOfGaps(assembly, emission.diagnostics);
  return assembly;
}

} // namespace

bool emitKicad(Emission &emission) {
  const Module &module = emission.module;
  const std::optional<Assembly> assembly = assembleChecked(emission);
  if (assembly)
    emission.files = printKicadProject(module.problem, *module.circuit, *assembly);
  return assembly.has_value();
}

bool emitBom(Emission &emission) {
  const std::optional<Assembly> assembly = assembleChecked(emission);
  if (assembly)
    emission.out << printBom(*assembly);
  return assembly.has_value();
}

} // namespace empcc
