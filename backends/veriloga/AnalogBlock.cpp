#include "backends/veriloga/AnalogBlock.h"

#include "backends/SourceText.h"
#include "ir/Format.h"

#include <llvm/ADT/StringExtras.h>

#include <algorithm>

namespace empcc {
namespace {

/// The keywords of Verilog-AMS 2.4, what disciplines.vams declares, and the module's fixed names.
constexpr std::string_view reservedWords =
    "above abs absdelay absdelta abstol ac_stim access acos acosh aliasparam always analog "
    "analysis and asin asinh assert assign atan atan2 atanh automatic begin bound_step branch "
    "break buf bufif0 bufif1 case casex casez ceil cell cmos config connect connectmodule "
    "connectrules continue continuous cos cosh cross ddt ddt_nature ddx deassign default defparam "
    "design disable discipline discontinuity discrete do domain driver_update edge else end "
    "endcase endconfig endconnectrules enddiscipline endfunction endgenerate endmodule endnature "
    "endparamset endprimitive endspecify endtable endtask event exclude exp expm1 final_step "
    "flicker_noise floor flow for force forever fork from function generate genvar ground highz0 "
    "highz1 hypot idt idt_nature idtmod if ifnone incdir include inf initial initial_instance "
    "initial_model initial_step inout input instance integer join laplace_nd laplace_np "
    "laplace_zd laplace_zp large last_crossing liblist library limexp ln ln1p localparam log "
    "macromodule max medium merged min module nand nature negedge net_resolution nmos noise "
    "noise_table noise_table_log nor noshowcancelled not notif0 notif1 or output parameter "
    "paramset pmos posedge potential pow primitive pull0 pull1 pulldown pullup "
    "pulsestyle_ondetect pulsestyle_onevent rcmos real realtime reg release repeat resolveto "
    "return rnmos rpmos rtran rtranif0 rtranif1 scalared showcancelled signed sin sinh slew small "
    "specify specparam split sqrt string strong0 strong1 supply0 supply1 table tan tanh task time "
    "timer tran tranif0 tranif1 transition tri tri0 tri1 triand trior trireg units unsigned use "
    "uwire vectored wait wand weak0 weak1 while white_noise wire wor wreal xnor xor zi_nd zi_np "
    "zi_zd zi_zp "
    "logic ddiscrete electrical voltage current magnetic thermal kinematic kinematic_v rotational "
    "rotational_omega Current Charge Voltage Flux Magneto_Motive_Force Temperature Power Position "
    "Velocity Acceleration Impulse Force Angle Angular_Velocity Angular_Acceleration "
    "Angular_Force I Q V Phi MMF Temp Pwr Pos Vel Acc Imp F Theta Omega Alpha Tau "
    "delay threshold acquire period lag dt last_time phase margin best sweep";

class PolicyPrinter {
public:
  PolicyPrinter(AnalogBlock &block, const Policy &policy, std::span<const std::string> parameters,
                std::span<const std::string> controls)
      : block(block), policy(policy), parameters(parameters), controls(controls) {}

  void print(const Lattice &lattice, const std::string &control) {
    std::map<int, std::string> laws;
    for (const int law : lawsOf(lattice))
      laws[law] = define("f", law, policy.laws, definedLaws);
    const std::string inner = lattice.dual ? "max" : "min", outer = lattice.dual ? "min" : "max";
    for (const std::vector<int> &term : lattice.terms) {
      std::vector<std::string> members;
      for (const int law : term)
        members.push_back(laws[law]);
      const std::string value = folded(inner, members);
      block.assign(control, &term == &lattice.terms.front()
                                ? value
                                : outer + "(" + control + ", " + value + ")");
    }
  }

  void print(const Partition &partition, const std::vector<int> &ruled) {
    for (const Region &region : partition.regions)
      for (const Side side : region.facets)
        plane(side);
    if (const std::optional<Otherwise> &otherwise = partition.otherwise) {
      block.assign(controls[ruled.front()], law(otherwise->whenFalse));
      for (const Cube &cube : otherwise->condition)
        block.statement((cube.empty() ? "" : "if (" + condition(cube) + ") ") +
                        controls[ruled.front()] + " = " + law(otherwise->whenTrue) + ";");
    }
    if (partition.regions.empty())
      return;
    block.assign("best", partition.otherwise ? verilogNumber(-policy.crackWidth) : "-1e30");
    for (const Region &region : partition.regions) {
      std::vector<std::string> depths;
      for (const Side side : region.facets)
        depths.push_back((side.negated ? "-" : "") + plane(side));
      block.assign("margin", depths.empty() ? "0.0" : folded("min", depths));
      block.open("if (best < 0 && margin > best)");
      block.assign("best", "margin");
      for (int k = 0; k < count(ruled); ++k)
        block.assign(controls[ruled[k]], law(region.laws[k]));
      block.close();
    }
  }

private:
  /// The variable of a row, named as in the IR, which is set where it is first needed.
  std::string define(const std::string &letter, int row, const Matrix &rows,
                     std::map<int, std::string> &defined) {
    const auto [entry, isNew] = defined.try_emplace(row);
    if (isNew) {
      entry->second = block.variable(letter + std::to_string(row));
      block.assign(entry->second, verilogAffine(rows.row(row), parameters));
    }
    return entry->second;
  }

  std::string plane(Side side) { return define("h", side.plane, policy.planes, definedPlanes); }
  std::string law(int row) const { return verilogAffine(policy.laws.row(row), parameters); }

  std::string condition(const Cube &cube) {
    std::vector<std::string> tests;
    for (const Side side : cube)
      tests.push_back(plane(side) + (side.negated ? " < 0" : " >= 0"));
    return llvm::join(tests, " && ");
  }

  AnalogBlock &block;
  const Policy &policy;
  std::span<const std::string> parameters, controls;
  std::map<int, std::string> definedPlanes, definedLaws;
};

} // namespace

AnalogBlock::AnalogBlock() : names(NameTable::Case::Counts, reservedWords) {}

std::string AnalogBlock::variable(std::string_view wish) {
  return variables.emplace_back(claim(wish));
}

void AnalogBlock::comment(const std::string &text) {
  body += "\n" + wrapped(commentSafe(text), indent + "// ", indent + "// ");
}

void AnalogBlock::statement(const std::string &text) {
  body += wrapped(text, indent, indent + "    ");
}

void AnalogBlock::assign(const std::string &target, const std::string &value) {
  statement(target + " = " + value + ";");
}

void AnalogBlock::open(const std::string &head) {
  statement(head + " begin");
  indent += "  ";
}

void AnalogBlock::close() {
  indent.resize(indent.size() - 2);
  statement("end");
}

std::string AnalogBlock::declarations() const {
  return wrapped("real " + llvm::join(variables, ", ") + ";", "  ", "      ");
}

std::string verilogNumber(double value) {
  const std::string text = formatNumber(value);
  return text.find_first_of(".e") == std::string::npos ? text + ".0" : text;
}

std::string verilogAffine(Row affine, std::span<const std::string> names) {
  std::string text;
  for (int i = 0; i < count(affine); ++i) {
    if (affine[i] == 0)
      continue;
    const bool negative = affine[i] < 0;
    text += text.empty() ? (negative ? "-" : "") : (negative ? " - " : " + ");
    const std::string size = verilogNumber(std::abs(affine[i]));
    text += i == count(names) ? size : size == "1.0" ? names[i] : size + "*" + names[i];
  }
  return text.empty() ? "0.0" : text;
}

std::string verilogClamp(std::string value, Interval bounds) {
  if (std::isfinite(bounds.lower))
    value = "max(" + value + ", " + verilogNumber(bounds.lower) + ")";
  if (std::isfinite(bounds.upper))
    value = "min(" + value + ", " + verilogNumber(bounds.upper) + ")";
  return value;
}

void addPolicy(AnalogBlock &block, const Problem &problem, const Policy &policy,
               std::span<const std::string> parameters, std::span<const std::string> controls) {
  PolicyPrinter printer(block, policy, parameters, controls);
  for (const Rule &rule : policy.rules) {
    std::vector<std::string> names;
    for (const int control : rule.controls)
      names.push_back(problem.controls[control].name);
    const std::string title = "The policy for " + llvm::join(names, ", ");
    if (rule.lattice) {
      block.comment(title + ": minima and maxima of affine laws.");
      printer.print(*rule.lattice, controls[rule.controls.front()]);
    } else if (rule.partition) {
      block.comment(title + ": the law of the first region whose margin is not negative, or else " +
                    (rule.partition->otherwise ? "the default." : "of the nearest."));
      printer.print(*rule.partition, rule.controls);
    }
    for (const int control : rule.controls)
      if (const std::string value =
              verilogClamp(controls[control], problem.controls[control].bounds);
          value != controls[control])
        block.assign(controls[control], value);
  }
}

} // namespace empcc
