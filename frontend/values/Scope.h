#pragma once

#include "frontend/values/Context.h"

#include <unordered_map>

namespace empcc::frontend {

/// The names of a file or block. A definition is evaluated when it is first read, so statements may
/// come in any order. Reading a name whose definition failed abandons the reader without a message.
class Scope {
public:
  explicit Scope(Context &context, Scope *parent = nullptr) : context(context), parent(parent) {}
  Scope(const Scope &) = delete;
  Scope &operator=(const Scope &) = delete;

  /// With no value, the name is one that failed.
  void bind(const syntax::Name &name, std::optional<Value> value);
  void defineLets(std::span<const syntax::Declaration> lets);
  void defineOutput(const syntax::Declaration &output);
  /// Evaluates every definition, read or not. False if one fails.
  bool evaluateAll();

  const Value &lookUp(std::string_view name, Location use);
  /// Without the names of last resort.
  bool has(std::string_view name) const { return ownerOf(name) != nullptr; }
  /// With them: whether the program has such a name, which then hides a built-in one.
  bool sees(std::string_view name) const;
  Location locationOf(std::string_view name) const;
  /// Of this scope alone; null unless it has been evaluated.
  const Value *known(std::string_view name) const;

  Context &context;
  /// Their own names are visible here too.
  std::vector<Scope *> imports;
  /// Searched when all else fails.
  Scope *lastResort = nullptr;
  /// Whether `s` is the Laplace variable, unless something else has that name.
  bool inEstimate = false;
  /// The same in a plant, where `2/s` stays a unit unless its expression is a transfer function.
  bool inPlant = false;
  /// Applied to each output, before anything reads it.
  std::function<Value(const syntax::Declaration &, Value)> finishOutput;
  /// Whether `time` is that of a run, unless something else has that name.
  bool inScenario = false;

private:
  struct Binding {
    enum class State { Waiting, Evaluating, Known, Failed };
    State state = State::Waiting;
    Location location;
    const syntax::Declaration *definition = nullptr;
    bool isLet = false;
    Value value;
  };

  void add(const syntax::Name &name, Binding binding);
  const Value &valueOf(std::string_view name, Location use);
  Value evaluateDefinition(const Binding &binding);
  Scope *ownerOf(std::string_view name) const;
  [[noreturn]] void reportUnknown(std::string_view name, Location use) const;

  Scope *parent;
  std::unordered_map<std::string_view, Binding> bindings;
  std::vector<std::string_view> order;
};

} // namespace empcc::frontend
