#include "frontend/syntax/Layout.h"

#include "frontend/Limits.h"
#include "frontend/syntax/Syntax.h"
#include "frontend/values/Units.h"

#include <unordered_set>

namespace empcc::syntax {
namespace {

using Kind = Token::Kind;

bool isDigits(std::string_view text) {
  return !text.empty() && text.find_first_not_of("0123456789") == std::string_view::npos;
}

bool hasSuffix(const Token &number) {
  return !isDigits(number.text.substr(number.text.size() - 1)) && number.text.back() != '.';
}

bool endsOperand(const Token &token) {
  return token.kind == Kind::Number || token.kind == Kind::Unit || token.isName() ||
         token.isOneOf(")]'%");
}

/// The names that a file declares, as far as tokens tell. In `[1 h; 0 1]` they are not units.
std::unordered_set<std::string_view> declaredNames(const std::vector<Token> &tokens) {
  std::unordered_set<std::string_view> names;
  for (size_t i = 1; i + 1 < tokens.size(); ++i) {
    const Token &before = tokens[i - 1];
    if (tokens[i].isName() &&
        (before.isOneOf("(,") || (before.kind == Kind::Keyword && !tokens[i].startsLine)))
      names.insert(tokens[i].text);
  }
  return names;
}

class Layout {
public:
  Layout(const std::vector<Token> &tokens, Diagnostics &diagnostics)
      : tokens(tokens), diagnostics(diagnostics), declared(declaredNames(tokens)) {}

  std::optional<std::vector<Token>> run() {
    const int errorsBefore = diagnostics.errorCount();
    result.reserve(tokens.size());
    open.emplace_back();
    for (; at < tokens.size(); ++at) {
      if (open.size() > limit::nesting + 1) {
        diagnostics
            .error(result.back().location,
                   "brackets are nested more than " + std::to_string(limit::nesting) + " deep")
            .help("name the inner parts with 'let'");
        return std::nullopt;
      }
      if (tokens[at].kind == Kind::OpenComment) {
        const Location start = tokens[at].location;
        diagnostics.error({start.source, start.offset, 2}, "this comment never ends")
            .help("close it with '*/'");
        return std::nullopt;
      }
      if (diagnostics.errorCount() - errorsBefore >= limit::errors)
        return std::nullopt;
      step();
    }
    if (unreadable)
      return std::nullopt;
    return std::move(result);
  }

private:
  /// An open bracket, and how the entries of its current row are parted.
  struct Bracket {
    /// '[' a matrix, 'f' the arguments of a function, 's' the values of a sweep, '(' and '{'.
    char kind = '{';
    Location start;
    bool hasComparison = false;
    bool hasLooseSeparator = false;
    bool hasSpacedComma = false;
    /// A comma between digits, with no space.
    std::optional<size_t> tightComma;
  };

  void step() {
    Token token = tokens[at];
    if (token.kind == Kind::Continuation) {
      continued = true;
      return;
    }
    token.startsLine &= !continued;
    continued = false;
    if (token.kind == Kind::Stray || (token.symbol == '%' && !followsNumber(token)))
      return reportStray();
    if (token.symbol == ',' && isTightComma() && isDecimalComma()) {
      reportDecimalComma(at++);
      return;
    }
    if (open.back().kind == '[' && startsStatement(token))
      closeMatrix();
    if (token.symbol == ')' && !result.empty() && result.back().symbol == ',')
      result.pop_back();
    if (isUnit(token))
      token.kind = Kind::Unit;
    else if (open.back().kind == '[')
      partEntries(token);
    track(token);
    result.push_back(token);
  }

  /// A keyword that the file also uses as a name may start a row.
  bool startsStatement(const Token &token) const {
    return token.symbol == '}' || token.kind == Kind::End ||
           (token.startsLine && token.kind == Kind::Keyword && !declared.contains(token.text));
  }

  void closeMatrix() {
    diagnostics.error(open.back().start, "this '[' is never closed")
        .help("add ']' after its last entry");
    unreadable = true;
    while (open.back().kind != '{')
      open.pop_back();
  }

  bool followsNumber(const Token &token) const {
    return !result.empty() && result.back().kind == Kind::Number && !token.startsLine;
  }

  bool isUnit(const Token &token) const {
    if (token.kind != Kind::Identifier || token.mayBeKeyword || !followsNumber(token))
      return false;
    const bool known = frontend::isUnitOrPrefix(token.text);
    if (open.back().kind == '[')
      return known && (!declared.contains(token.text) || open.back().hasSpacedComma ||
                       tokens[at + 1].symbol == ',');
    return known || (!hasSuffix(result.back()) && tokens[at + 1].symbol != '=');
  }

  /// `[1 -1]` has two entries and `[1 - 1]` has one.
  void partEntries(const Token &token) {
    while (token.isOneOf("];") && result.back().isOneOf(",;"))
      result.pop_back();
    const bool startsOperand = token.kind == Kind::Number || token.isName() ||
                               token.isOneOf("([") ||
                               (token.isOneOf("+-") && tokens[at + 1].touches);
    if (token.touches || !startsOperand || !endsOperand(result.back()))
      return;

    const Location last = result.back().location;
    result.push_back({.kind = token.startsLine ? Kind::LineBreak : Kind::Blank,
                      .location = {last.source, last.offset + last.length, 0}});
    if (token.startsLine)
      endRow();
    else
      open.back().hasLooseSeparator = true;
  }

  char bracketKind(const Token &token) const {
    const size_t size = result.size();
    if (token.symbol == '{' && size > 0 && result.back().text == "in")
      return 's';
    const bool isCall = token.symbol == '(' && size > 1 && result.back().kind == Kind::Identifier &&
                        result[size - 2].text != "plant";
    // The nodes of `supply (1,0) = ...` are no decimal number.
    const bool isNodes = token.symbol == '(' && size > 0 && result.back().text == "supply" &&
                         at + 5 < tokens.size() && tokens[at + 5].symbol == '=';
    return isCall || isNodes ? 'f' : token.symbol;
  }

  void track(const Token &token) {
    Bracket &inner = open.back();
    if (token.isOneOf("([{")) {
      open.push_back({bracketKind(token), token.location});
    } else if (token.isOneOf(")]}")) {
      endRow();
      if (open.size() > 1)
        open.pop_back();
    } else if (token.symbol == ';') {
      endRow();
      while (open.back().kind == '(' || open.back().kind == 'f')
        open.pop_back();
    } else if (token.symbol == '<') {
      inner.hasComparison = true;
    } else if (token.symbol == ',') {
      inner.hasComparison = false;
      if (isTightComma() && !inner.tightComma)
        inner.tightComma = at;
      if (!tokens[at + 1].touches && !tokens[at + 1].startsLine)
        inner.hasLooseSeparator = inner.hasSpacedComma = true;
    }
  }

  /// In `[1,5 2,5]` and `[1,5, 2,5]` the tight commas are not what parts the entries.
  void endRow() {
    Bracket &inner = open.back();
    if (inner.tightComma && inner.hasLooseSeparator && (inner.kind == '[' || inner.kind == 's'))
      reportDecimalComma(*inner.tightComma);
    inner = {inner.kind, inner.start};
  }

  bool isTightComma() const {
    const Token &after = tokens[at + 1];
    return at > 0 && tokens[at].touches && after.touches && isDigits(tokens[at - 1].text) &&
           after.kind == Kind::Number && after.text.find('.') == std::string_view::npos;
  }

  bool isDecimalComma() const {
    const Bracket &inner = open.back();
    if (inner.kind == '[' || inner.kind == 's')
      return hasSuffix(tokens[at + 1]) && tokens[at - 1].text != "0";
    if (inner.kind != '{')
      return inner.kind == '(';
    // `u <= 1,0 <= v` is two relations.
    size_t next = at + 1;
    while (tokens[next].kind != Kind::End && !tokens[next].isOneOf(",;<"))
      ++next;
    return !inner.hasComparison || tokens[next].symbol != '<';
  }

  void reportDecimalComma(size_t comma) {
    const std::string whole(tokens[comma - 1].text), rest(tokens[comma + 1].text);
    const bool inList = open.back().kind == '[' || open.back().kind == 's';
    const bool thousands = whole != "0" && rest.size() >= 3 && isDigits(rest.substr(0, 3)) &&
                           !isDigits(rest.substr(3, 1));
    diagnostics
        .error(spanning(tokens[comma - 1].location, tokens[comma + 1].location),
               "'" + whole + "," + rest + "' seems to have a decimal comma")
        .help("write '" + whole + "." + rest + "'" +
              (thousands ? ", or '" + whole + rest + "' for thousands" : "") +
              (inList ? ", or '" + whole + ", " + rest + "' for two values" : ""));
  }

  void reportStray() {
    const Token &token = tokens[at];
    const std::string text(token.text);
    if (text == "#" || text == "%") {
      diagnostics.error(token.location, "'" + text + "' does not start a comment")
          .help("start comments with '//'");
      while (!tokens[at + 1].startsLine && tokens[at + 1].kind != Kind::End)
        ++at;
      return;
    }
    unreadable = true;
    if (text == "\"")
      diagnostics.error(token.location, "this text has no closing quote")
          .help("close it with '\"' on the same line");
    else
      diagnostics.error(token.location, "unexpected character " + describeCharacter(text))
          .help(remedyFor(text));
    // One message a line: the rest of it is seldom better.
    while (!tokens[at + 1].startsLine && tokens[at + 1].kind != Kind::End)
      ++at;
  }

  static std::string describeCharacter(const std::string &text) {
    unsigned code = static_cast<unsigned char>(text[0]);
    if (code > ' ' && code < 0x7f)
      return "'" + text + "'";
    if (text.size() > 1)
      code &= 0xffU >> (text.size() + 1);
    for (const char byte : text.substr(1))
      code = code << 6 | (byte & 0x3f);
    char name[16];
    std::snprintf(name, sizeof name, "U+%04X", code);
    return code < 0xa0 ? name : "'" + text + "' (" + name + ")";
  }

  static std::string remedyFor(const std::string &text) {
    if (text == "²")
      return "write '^2'";
    if (text == "|")
      return "bound a size from both sides, as in '-1 <= u <= 1'";
    if (text == "@")
      return "multiply matrices with '*'";
    if (text == ".")
      return "a plant's signals go by their own names";
    if (text == "“" || text == "”")
      return "use straight quotes: \"";
    return "remove it, or put it in a comment";
  }

  const std::vector<Token> &tokens;
  Diagnostics &diagnostics;
  const std::unordered_set<std::string_view> declared;
  std::vector<Token> result;
  std::vector<Bracket> open;
  size_t at = 0;
  bool continued = false;
  bool unreadable = false;
};

} // namespace

std::optional<std::vector<Token>> applyLayout(const std::vector<Token> &tokens,
                                              Diagnostics &diagnostics) {
  return Layout(tokens, diagnostics).run();
}

} // namespace empcc::syntax
