#pragma once

#include "frontend/syntax/Token.h"
#include "ir/Diagnostics.h"

#include <span>

namespace empcc::syntax {

/// Where the parser stopped, and what would have let it go on.
struct SyntaxFault {
  /// Indices of tokens.
  size_t statement = 0;
  size_t offender = 0;
  /// As `Token::symbol`.
  std::string symbols;
  std::vector<std::string> keywords;
  bool wantsName = false;
  bool inNetlist = false;
  bool wantsValue = false;
};

/// Reports the fault in the user's terms. Returns the token at which the next statement starts.
size_t reportSyntaxFault(std::span<const Token> tokens, const SyntaxFault &fault,
                         Diagnostics &diagnostics);

void reportUnclosedBlock(std::span<const Token> tokens, size_t brace, Diagnostics &diagnostics);

/// Whether a statement that starts with `keyword` belongs in a block of that kind ("file", "plant"
/// and so on); an error if not.
/// An entry is `name = value;`.
bool checkPlacement(const Token &keyword, bool isEntry, std::string_view block,
                    Diagnostics &diagnostics);

} // namespace empcc::syntax
