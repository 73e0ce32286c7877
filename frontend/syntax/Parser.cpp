#include "frontend/syntax/Parser.h"

#include "frontend/Limits.h"
#include "frontend/syntax/Layout.h"
#include "frontend/syntax/SyntaxErrors.h"
#include "frontend/syntax/TreeBuilder.h"

#include <MpcLexer.h>

#include <mutex>
#include <utility>

namespace empcc::syntax {
namespace {

using grammar::MpcParser;
using Kind = Token::Kind;

constexpr size_t endType = antlr4::Token::EOF;

/// All lexers and parsers share the tables that ANTLR builds as it reads.
std::mutex antlrTables;

bool isKeyword(size_t type) { return type >= MpcParser::AT && type <= MpcParser::TUNE; }
bool isWeakKeyword(size_t type) { return type >= MpcParser::HOLD && type <= MpcParser::TUNE; }

/// As `Token::symbol`, in the grammar's order.
char symbolOf(size_t type) {
  constexpr std::string_view symbols = "{}[]():;,=%^~+-*/'<<<";
  static_assert(MpcParser::EQUAL_TO - MpcParser::OPEN_BRACE + 1 == symbols.size());
  return type >= MpcParser::OPEN_BRACE && type <= MpcParser::EQUAL_TO
             ? symbols[type - MpcParser::OPEN_BRACE]
             : '\0';
}

Kind kindOf(size_t type) {
  switch (type) {
  case MpcParser::NUMBER:
    return Kind::Number;
  case MpcParser::IDENTIFIER:
    return Kind::Identifier;
  case MpcParser::STRING:
    return Kind::String;
  case MpcParser::CONTINUATION:
    return Kind::Continuation;
  case MpcParser::OPEN_COMMENT:
    return Kind::OpenComment;
  case MpcParser::STRAY:
    return Kind::Stray;
  case endType:
    return Kind::End;
  default:
    return isWeakKeyword(type) ? Kind::Identifier : isKeyword(type) ? Kind::Keyword : Kind::Symbol;
  }
}

size_t typeOf(const Token &token) {
  return token.kind == Kind::Unit        ? size_t{MpcParser::UNIT}
         : token.kind == Kind::Blank     ? size_t{MpcParser::BLANK}
         : token.kind == Kind::LineBreak ? size_t{MpcParser::LINE_BREAK}
                                         : token.type;
}

/// ANTLR counts code points, and locations count bytes. Positions must be asked for in order.
class ByteCursor {
public:
  explicit ByteCursor(std::string_view text) : text(text) {
    // ANTLR drops a byte-order mark before it counts.
    byte = text.starts_with("\xef\xbb\xbf") ? 3 : 0;
  }

  uint32_t offsetOf(size_t position) {
    for (; codePoint < position && byte < text.size(); ++codePoint)
      do
        ++byte;
      while (byte < text.size() && (text[byte] & 0xc0) == 0x80);
    return byte;
  }

private:
  std::string_view text;
  size_t codePoint = 0;
  uint32_t byte = 0;
};

/// ANTLR's lexer has tables only for ASCII, and is fifty times as slow on anything else. So
/// comments in other scripts reach it as blanks, byte for byte.
std::string withBlankComments(std::string_view source) {
  std::string text(source);
  for (size_t at = 0; (at = text.find_first_of("/\"", at)) != std::string::npos;) {
    const std::string_view start = source.substr(at, 2);
    const bool isComment = start == "//" || start == "/*";
    const size_t end = start == "//"     ? text.find('\n', at)
                       : start == "/*"   ? text.find("*/", at + 2)
                       : start[0] == '"' ? text.find_first_of("\"\n", at + 1)
                                         : at;
    const size_t next = std::min(end, text.size()) + (start == "/*" ? 2 : 1);
    for (; isComment && at < std::min(end, text.size()); ++at)
      text[at] = (text[at] & 0x80) != 0 ? ' ' : text[at];
    at = next;
  }
  return text;
}

std::optional<std::vector<Token>> readTokens(uint32_t source, size_t &tokensRead,
                                             Diagnostics &diagnostics) {
  const std::string_view text = diagnostics.text(source);
  const std::string lexed = withBlankComments(text);
  antlr4::ANTLRInputStream input(lexed.data(), lexed.size());
  grammar::MpcLexer lexer(&input);
  lexer.removeErrorListeners();
  ByteCursor cursor(lexed);
  std::vector<Token> tokens;
  uint32_t end = 0;
  do {
    const auto read = lexer.nextToken();
    const size_t type = read->getType();
    const uint32_t start = cursor.offsetOf(read->getStartIndex());
    const std::string_view gap = text.substr(end, start - end);
    end = type == endType ? start : cursor.offsetOf(read->getStopIndex() + 1);
    if (type == MpcParser::EQUALS && !tokens.empty() && tokens.back().mayBeKeyword)
      tokens.back().type = MpcParser::IDENTIFIER;
    tokens.push_back({kindOf(type),
                      symbolOf(type),
                      tokens.empty() || gap.find('\n') != std::string_view::npos,
                      gap.empty(),
                      isWeakKeyword(type),
                      type,
                      text.substr(start, end - start),
                      {source, start, end - start}});
    if (++tokensRead > limit::tokens) {
      diagnostics
          .error(tokens.back().location, "the program has more than " +
                                             std::to_string(limit::tokens) +
                                             " words, numbers and symbols")
          .help("give a problem of this size as an mp-QP in JSON");
      return std::nullopt;
    }
  } while (tokens.back().kind != Kind::End);
  return applyLayout(tokens, diagnostics);
}

std::vector<std::unique_ptr<antlr4::Token>> forParser(const std::vector<Token> &tokens) {
  std::vector<std::unique_ptr<antlr4::Token>> converted;
  converted.reserve(tokens.size());
  for (const Token &token : tokens)
    converted.push_back(std::make_unique<antlr4::CommonToken>(typeOf(token)));
  return converted;
}

/// Gives up a faulty statement whole, and goes on with the next: no guess, so no cascade.
class StatementRecovery : public antlr4::DefaultErrorStrategy {
public:
  StatementRecovery(const std::vector<Token> &tokens, Diagnostics &diagnostics)
      : tokens(tokens), diagnostics(diagnostics), errorsBefore(diagnostics.errorCount()) {}

  antlr4::Token *recoverInline(antlr4::Parser *parser) override {
    throw antlr4::InputMismatchException(parser);
  }

  /// The innermost rule knows best what was expected.
  void reportError(antlr4::Parser *parser, const antlr4::RecognitionException &error) override {
    if (fault)
      return;
    fault = SyntaxFault{.offender = error.getOffendingToken()->getTokenIndex()};
    const antlr4::misc::IntervalSet expected = parser->getExpectedTokens();
    fault->wantsValue = expected.contains(size_t{MpcParser::NUMBER});
    fault->wantsName = expected.contains(size_t{MpcParser::IDENTIFIER});
    for (const size_t type : expected.toList())
      if (const char symbol = symbolOf(type))
        fault->symbols += symbol;
      else if (isKeyword(type) && !fault->wantsName)
        fault->keywords.push_back(unquoted(parser->getVocabulary().getLiteralName(type)));
  }

  void recover(antlr4::Parser *parser, std::exception_ptr error) override {
    const antlr4::ParserRuleContext &rule = *parser->getContext();
    const size_t first = rule.start->getTokenIndex();
    if (isBraced(rule.getRuleIndex()) && fault->offender > first) {
      if (!std::exchange(sawUnclosedBlock, true) && !gaveUp())
        reportUnclosedBlock(tokens, first, diagnostics);
    } else if (rule.getRuleIndex() == MpcParser::RuleStatement ||
               rule.getRuleIndex() == MpcParser::RuleElement) {
      fault->statement = first;
      fault->inNetlist = rule.getRuleIndex() == MpcParser::RuleElement;
      skipStatement(parser);
    } else if (rule.parent) {
      std::rethrow_exception(error);
    } else {
      failed = true;
    }
    fault.reset();
  }

  /// Before each statement: skips what cannot start one.
  void sync(antlr4::Parser *parser) override {
    const size_t rule = parser->getContext()->getRuleIndex();
    if (!isBraced(rule) && rule != MpcParser::RuleFile)
      return;
    for (;;) {
      const size_t at = parser->getCurrentToken()->getTokenIndex();
      if (tokens[at].kind == Kind::End || parser->isExpectedToken(typeOf(tokens[at])))
        return;
      fault = SyntaxFault{at, at};
      skipStatement(parser);
      fault.reset();
    }
  }

  /// A fault that no statement took the blame for.
  bool failed = false;

private:
  static bool isBraced(size_t rule) {
    return rule == MpcParser::RuleBlock || rule == MpcParser::RuleNetlist;
  }

  static std::string unquoted(const std::string &text) { return text.substr(1, text.size() - 2); }

  bool gaveUp() const { return diagnostics.errorCount() - errorsBefore >= limit::errors; }

  void skipStatement(antlr4::Parser *parser) {
    const size_t next = reportSyntaxFault(tokens, *fault, diagnostics);
    parser->getTokenStream()->seek(gaveUp() ? tokens.size() - 1 : next);
  }

  const std::vector<Token> &tokens;
  Diagnostics &diagnostics;
  int errorsBefore;
  std::optional<SyntaxFault> fault;
  bool sawUnclosedBlock = false;
};

/// Owns the parser, and so the tree.
struct Parsing {
  Parsing(const std::vector<Token> &tokens, Diagnostics &diagnostics)
      : source(forParser(tokens)), stream(&source), parser(&stream),
        recovery(std::make_shared<StatementRecovery>(tokens, diagnostics)) {
    stream.fill();
    parser.removeErrorListeners();
    parser.setErrorHandler(recovery);
    parser.getInterpreter<antlr4::atn::ParserATNSimulator>()->setPredictionMode(
        antlr4::atn::PredictionMode::SLL);
  }

  antlr4::ListTokenSource source;
  antlr4::CommonTokenStream stream;
  MpcParser parser;
  std::shared_ptr<StatementRecovery> recovery;
};

} // namespace

std::optional<Block> parseFile(uint32_t source, size_t &tokensRead, Diagnostics &diagnostics) {
  const std::scoped_lock lock(antlrTables);
  const int errorsBefore = diagnostics.errorCount();
  const auto tokens = readTokens(source, tokensRead, diagnostics);
  if (!tokens)
    return std::nullopt;
  Parsing parsing(*tokens, diagnostics);
  MpcParser::FileContext *tree = parsing.parser.file();
  assert(!parsing.recovery->failed && "every fault in a file lies in a statement or a block");
  if (diagnostics.errorCount() > errorsBefore)
    return std::nullopt;
  Block file = buildFile(tree, *tokens, diagnostics);
  if (diagnostics.errorCount() > errorsBefore)
    return std::nullopt;
  return file;
}

std::optional<Declaration> parseDefinition(uint32_t source, Diagnostics &diagnostics) {
  const std::scoped_lock lock(antlrTables);
  const int errorsBefore = diagnostics.errorCount();
  size_t tokensRead = 0;
  const auto tokens = readTokens(source, tokensRead, diagnostics);
  if (!tokens || diagnostics.errorCount() > errorsBefore)
    return std::nullopt;
  Parsing parsing(*tokens, diagnostics);
  MpcParser::CommandLineDefinitionContext *tree = parsing.parser.commandLineDefinition();
  if (!parsing.recovery->failed) {
    Declaration definition = buildDeclaration(tree->declaration(), *tokens, diagnostics);
    if (definition.value && !definition.size && !definition.unit && !definition.preview)
      return definition;
  }
  const auto length = static_cast<uint32_t>(diagnostics.text(source).size());
  diagnostics.error({source, 0, length}, "-D needs a name, '=' and a value")
      .help("write, for example, -D weight=0.5 or -D 'limit=10 A'");
  return std::nullopt;
}

} // namespace empcc::syntax
