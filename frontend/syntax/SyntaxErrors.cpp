#include "frontend/syntax/SyntaxErrors.h"

#include "ir/Format.h"

#include <algorithm>

namespace empcc::syntax {
namespace {

using Kind = Token::Kind;

struct StatementForm {
  std::string_view keyword;
  /// The kinds of block that it belongs in.
  std::string_view blocks;
  std::string_view example;
};

constexpr StatementForm forms[] = {
    {"import", "file", "import converters;"},
    {"let", "file plant controller circuit scenario part", "let limit = 10A;"},
    {"plant", "file controller", "plant Lag(tau = 1ms);"},
    {"controller", "file", "controller name { ... }"},
    {"circuit", "file", "circuit { ... }"},
    {"scenario", "file", "scenario name { ... }"},
    {"part", "file", "part AD8031: opamp { ... }"},
    {"tune", "file controller circuit", "tune q in [10, 3000], N in {4, 5, 6};"},
    {"state", "plant", "state iL: A, x[2];"},
    {"input", "plant", "input u: V, d: pwm;"},
    {"disturbance", "plant controller", "disturbance io: A;"},
    {"output", "plant", "output y = 2 * x;"},
    {"der", "plant", "der(x) = (u - x) / tau;"},
    {"next", "plant", "next(x) = 0.9 * x + u;"},
    {"netlist", "plant", "netlist { inductor iL(sw, out) = L; ... }"},
    {"estimate", "plant circuit", "estimate x = y / (1 + s * tau);"},
    {"sample", "controller", "sample 500kHz;"},
    {"horizon", "controller", "horizon 5;"},
    {"blocking", "controller", "blocking [1, 4];"},
    {"reference", "controller", "reference r: V;"},
    {"target", "controller", "target vo = 5V;"},
    {"minimize", "controller", "minimize x^2 + 0.1 * u^2;"},
    {"constrain", "controller", "constrain -1 <= u <= 1;"},
    {"terminal", "controller", "terminal minimize lqr;"},
    {"domain", "controller", "domain x in [-1, 1];"},
    {"limit", "controller", "limit iL <= 24A;"},
    {"ramp", "controller", "ramp vo over 500us;"},
    {"integrate", "controller", "integrate vo over 100us;"},
    {"observe", "controller", "observe y noise 0.1K;"},
    {"latency", "controller", "latency 1;"},
    {"supply", "circuit", "supply 5V;"},
    {"resistors", "circuit", "resistors E96 +- 0.1%;"},
    {"capacitors", "circuit", "capacitors E24 +- 1%;"},
    {"sense", "circuit", "sense iL gain 0.1V/A offset 1.5V;"},
    {"drive", "circuit", "drive d gain 1V offset 0.5V;"},
    {"use", "circuit", "use AD8032;"},
    {"modulator", "circuit", "modulator;"},
    {"stage", "circuit", "stage;"},
    {"hold", "circuit", "hold none;"},
    {"duration", "scenario", "duration 400us;"},
    {"band", "scenario", "band 1%;"},
    {"delay", "scenario part", "delay 200ns;"},
    {"start", "scenario", "start x = [1; 0];"},
    {"sweep", "scenario", "sweep load in {1Ohm, 5Ohm};"},
    {"at", "scenario", "at 50us set io = 10A;"},
    {"set", "scenario", "set r = 1V * sin(2 * pi * 50Hz * time);"},
    {"noise", "scenario", "noise vo rms 2mV;"},
    {"expect", "scenario controller", "expect overshoot <= 5%;"},
    {"unit", "part", "unit inp = 3, inn = 2, out = 6;"},
    {"pins", "part", "pins vdd = 7, gnd = 4;"},
};

const StatementForm *formOf(std::string_view keyword) {
  const auto *found = std::ranges::find(forms, keyword, &StatementForm::keyword);
  return found == std::end(forms) ? nullptr : found;
}

Location endOf(const Token &token) {
  return {token.location.source, token.location.offset + token.location.length, 0};
}

std::string quoted(std::string_view text) { return "'" + std::string(text.substr(0, 40)) + "'"; }

std::string describe(const Token &token) {
  if (token.kind == Kind::End)
    return "the end of the text";
  if (token.kind == Kind::Blank || token.kind == Kind::LineBreak)
    return "another value";
  return quoted(token.text);
}

bool startsStatement(const Token &token) {
  return token.kind == Kind::End || (token.startsLine && formOf(token.text));
}

/// The token after the statement's ';' or block, or the '}' of the block around it.
size_t endOfStatement(std::span<const Token> tokens, const SyntaxFault &fault) {
  int brackets = 0, braces = 0;
  size_t at = fault.statement;
  for (; tokens[at].kind != Kind::End; ++at) {
    const Token &token = tokens[at];
    const bool past = at >= fault.offender;
    if (past && at > fault.statement && braces == 0 &&
        (startsStatement(token) || token.symbol == '}'))
      return at;
    brackets += (token.symbol == '[') - (token.symbol == ']');
    braces += (token.symbol == '{') - (token.symbol == '}');
    const bool inSweep =
        tokens[fault.statement].text == "sweep" || tokens[fault.statement].text == "tune";
    if (past && inSweep && token.symbol == ';' && brackets <= 0)
      return at + 1;
    if (past && braces <= 0 &&
        ((token.symbol == ';' && brackets <= 0) ||
         (token.symbol == '}' && !tokens[at + 1].isOneOf(",;"))))
      return at + 1;
  }
  return at;
}

/// The innermost bracket of the statement that is still open at the offender.
const Token *openBracket(std::span<const Token> tokens, const SyntaxFault &fault) {
  std::vector<const Token *> open;
  for (size_t at = fault.statement; at < fault.offender; ++at)
    if (tokens[at].isOneOf("([{"))
      open.push_back(&tokens[at]);
    else if (tokens[at].isOneOf(")]}") && !open.empty())
      open.pop_back();
  return open.empty() ? nullptr : open.back();
}

void reportUnknownStatement(const Token &first, Diagnostics &diagnostics) {
  if (first.symbol == '}') {
    diagnostics.error(first.location, "this '}' closes nothing").help("remove it");
    return;
  }
  if (!first.isName()) {
    diagnostics.error(first.location, "expected a statement, found " + describe(first))
        .help("a statement starts with a word such as 'let', and ends with ';'");
    return;
  }
  std::vector<std::string> keywords;
  for (const StatementForm &form : forms)
    keywords.emplace_back(form.keyword);
  const std::string guess = closestName(first.text, keywords);
  diagnostics.error(first.location, "unknown statement " + quoted(first.text))
      .help(guess.empty() ? "docs/language.md lists the statements"
                          : "did you mean '" + guess + "'?");
}

std::string describeWanted(const SyntaxFault &fault) {
  if (fault.wantsValue)
    return "a value";
  if (fault.wantsName)
    return "a name";
  if (fault.symbols.find('<') != std::string::npos)
    return fault.symbols == "<" ? "'<='" : "a comparison or ';'";
  std::vector<std::string> wanted = fault.keywords;
  for (const char symbol : fault.symbols)
    wanted.push_back(symbol == '~' ? "+-" : std::string(1, symbol));
  return wanted.empty() ? "nothing more" : formatNames(wanted, "or");
}

/// Advice for the slips that have a likely cause; empty for the rest.
std::string likelyRemedy(std::span<const Token> tokens, const SyntaxFault &fault) {
  const Token &found = tokens[fault.offender], &before = tokens[fault.offender - 1];
  const std::string_view keyword = tokens[fault.statement].text;
  std::vector<std::string> keywords = fault.keywords;
  if (keyword == "sense" || keyword == "drive")
    keywords = {"gain", "offset", "source"};
  if (keyword == "ramp" || keyword == "integrate")
    keywords = {"over"};
  if (keyword == "domain")
    keywords = {"in"};
  if (keyword == "terminal" && fault.offender == fault.statement + 1)
    keywords = {"minimize", "constrain"};
  if (const std::string guess = closestName(found.text, keywords); found.isName() && !guess.empty())
    return "did you mean '" + guess + "'?";
  if (found.symbol == '~')
    return keyword == "supply"
               ? "a circuit has one positive supply; centre signals with 'offset'"
               : "'+-' gives a tolerance: write '(1kOhm +- 1%)', or '+ -' for a sum";
  if (found.symbol == '^' && !fault.wantsValue)
    return "group the powers with parentheses";
  if (found.symbol == '=' && (keyword == "constrain" || keyword == "terminal"))
    return "write an equality with '=='";
  if (found.kind == Kind::Number && before.kind == Kind::Number)
    return "write a number without spaces, or put an operator between the two";
  const bool afterValue = before.kind == Kind::Number || before.kind == Kind::Unit ||
                          before.kind == Kind::Identifier || before.isOneOf(")]");
  const bool isValue =
      found.kind == Kind::Identifier || found.kind == Kind::Number || found.symbol == '(';
  const auto isFormula = [&] {
    return keyword == "minimize" || keyword == "constrain" ||
           std::any_of(&tokens[fault.statement], &found,
                       [](const Token &token) { return token.symbol == '='; });
  };
  if (afterValue && isValue && tokens[fault.offender + 1].symbol != '=' && isFormula())
    return "write '*' to multiply";
  if (found.kind == Kind::Identifier && tokens[fault.offender + 1].isOneOf("=:") &&
      keywords.empty())
    return "put ',' before " + quoted(found.text);
  if (fault.wantsValue && before.isOneOf("+-*/^<"))
    return "put a value after " + quoted(before.text) + ", or remove it";
  const bool isInBracket = openBracket(tokens, fault) != nullptr;
  if (found.isOneOf(")]") && !isInBracket)
    return "it closes nothing: remove it";
  if (isInBracket && !fault.wantsValue && found.isOneOf(";)]}"))
    return "close each bracket with its own kind";
  return "";
}

} // namespace

size_t reportSyntaxFault(std::span<const Token> tokens, const SyntaxFault &fault,
                         Diagnostics &diagnostics) {
  const Token &first = tokens[fault.statement], &found = tokens[fault.offender];
  if (fault.offender == fault.statement ||
      (first.kind == Kind::Identifier && !formOf(first.text) && !fault.inNetlist &&
       fault.offender == fault.statement + 1)) {
    reportUnknownStatement(first, diagnostics);
    return endOfStatement(tokens, fault);
  }
  const Token &before = tokens[fault.offender - 1];
  const bool lineEnded = found.startsLine || found.kind == Kind::End;
  const bool mayEnd = fault.symbols.find(';') != std::string::npos;
  const bool nextBegins = startsStatement(found) || found.symbol == '}' ||
                          (lineEnded && found.isName() && tokens[fault.offender + 1].symbol == '=');
  const Token *bracket = openBracket(tokens, fault);
  if (mayEnd && nextBegins && !bracket) {
    diagnostics.error(endOf(before), "expected ';' after " + describe(before))
        .help("end each statement with ';'");
    return fault.offender;
  }

  std::string wanted = describeWanted(fault);
  if (bracket && !fault.wantsValue && !fault.wantsName &&
      fault.symbols.find('=') == std::string::npos)
    wanted = bracket->symbol == '(' ? "')'" : bracket->symbol == '[' ? "']'" : "'}'";
  Diagnostic &error = diagnostics.error(lineEnded ? endOf(before) : found.location,
                                        "expected " + wanted + ", found " + describe(found));
  if (bracket && !fault.wantsValue && !fault.wantsName)
    error.note(bracket->location, "to match this " + quoted(bracket->text));
  const StatementForm *form = formOf(first.text);
  if (const std::string remedy = likelyRemedy(tokens, fault); !remedy.empty())
    error.help(remedy);
  else if (fault.inNetlist)
    error.help(
        "an element reads like 'inductor iL(a, b) = L series dcr;' or 'resistor (a, b) = R;'");
  else if (form)
    error.help("the statement reads like '" + std::string(form->example) + "'");
  return endOfStatement(tokens, fault);
}

void reportUnclosedBlock(std::span<const Token> tokens, size_t brace, Diagnostics &diagnostics) {
  diagnostics.error(tokens[brace].location, "this '{' is never closed")
      .help("add '}' after the block's last statement");
}

bool checkPlacement(const Token &keyword, bool isEntry, std::string_view block,
                    Diagnostics &diagnostics) {
  const StatementForm *form = formOf(keyword.text);
  if (!form || isEntry) {
    if (block != "part")
      diagnostics.error(keyword.location, "unknown statement " + quoted(keyword.text))
          .help("to name a value, write 'let " + std::string(keyword.text) + " = ...;'");
    return block == "part";
  }
  if (form->blocks.find(block) != std::string_view::npos)
    return true;
  const std::string home(form->blocks.substr(0, form->blocks.find(' ')));
  diagnostics
      .error(keyword.location,
             quoted(keyword.text) + " does not belong " +
                 (block == "file" ? "outside a block" : "in a " + std::string(block)))
      .help(home == "file" ? "move it out of the braces" : "move it into the " + home + " block");
  return false;
}

} // namespace empcc::syntax
