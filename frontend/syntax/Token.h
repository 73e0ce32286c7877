#pragma once

#include "ir/Location.h"

#include <string_view>

namespace empcc::syntax {

/// A token as layout and messages see it, free of the parser generator.
struct Token {
  enum class Kind {
    Number,
    Identifier,
    Keyword,
    String,
    Symbol,
    Continuation,
    OpenComment,
    Stray,
    End,
    // Made by layout.
    Unit,
    Blank,
    LineBreak,
  };

  Kind kind = Kind::End;
  /// For a symbol, its plain spelling: '-' for every minus sign, '<' for every comparison, and '~'
  /// for plus-or-minus.
  char symbol = 0;
  bool startsLine = false;
  /// Nothing stands between it and the token before.
  bool touches = false;
  /// An identifier that the grammar may also take as a keyword. It is never a unit.
  bool mayBeKeyword = false;
  /// The grammar's number for it.
  size_t type = 0;
  std::string_view text;
  Location location;

  bool isOneOf(std::string_view symbols) const {
    return symbol != 0 && symbols.find(symbol) != std::string_view::npos;
  }
  bool isName() const { return kind == Kind::Identifier || kind == Kind::Keyword; }
};

} // namespace empcc::syntax
