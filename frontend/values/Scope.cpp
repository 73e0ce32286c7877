#include "frontend/values/Scope.h"

#include "frontend/values/Evaluate.h"
#include "ir/Format.h"

#include <llvm/Support/SaveAndRestore.h>

#include <algorithm>

namespace empcc::frontend {
namespace {

/// The parameters that `let L = 8.2uH +- 20%` makes are called after it.
void nameParameters(const syntax::Declaration &let, const Value &value, Context &context) {
  if (let.value->kind != syntax::Expression::Kind::Tolerance)
    return;
  for (int i = 0; i < value.size(); ++i)
    if (const auto index = context.coefficients.asParameter(value.entries[i].constantPart()))
      context.coefficients.parameters[*index].name = value.entryName(let.name.text, i);
}

Value replacement(const syntax::Declaration &let, const Value &original,
                  const syntax::Expression &given, Scope &scope) {
  Context &context = scope.context;
  const std::string name = quote(let.name.text);
  if (std::ranges::any_of(original.entries, [](const Scalar &s) { return s.degree() > 0; })) {
    context.error(given.location, "-D cannot replace " + name + ", which is not a constant")
        .note(let.name.location, "it reads signals here")
        .help("give the number in it a 'let' of its own");
    throw Reported();
  }
  Value value = evaluate(given, scope, original.commonDimension());
  for (const Scalar &entry : value.entries)
    if (!entry.isInfinite)
      requireConstant(Value::of(entry), given.location, "a value of -D", context);
  if (original.size() == value.size() && original.isVector() && value.isVector()) {
    value.rows = original.rows;
    value.cols = original.cols;
  }
  for (int i = 0; i < value.size(); ++i)
    requireDimension(value.entries[i],
                     original.size() == value.size()
                         ? original.entries[i].dimension
                         : original.commonDimension().value_or(anyDimension),
                     given.location, name, context);
  return value;
}

} // namespace

void Scope::add(const syntax::Name &name, Binding binding) {
  binding.location = name.location;
  const auto [entry, added] = bindings.try_emplace(name.text, std::move(binding));
  if (added)
    return order.push_back(name.text);
  Location first = entry->second.location, again = name.location;
  if (first.source == again.source && first.offset > again.offset)
    std::swap(first, again);
  context.error(again, quote(name.text) + " is declared twice")
      .note(first, "it is first declared here")
      .help("rename one of them");
  entry->second.state = Binding::State::Failed;
}

void Scope::bind(const syntax::Name &name, std::optional<Value> value) {
  add(name, value ? Binding{.state = Binding::State::Known, .value = std::move(*value)}
                  : Binding{Binding::State::Failed});
}

void Scope::defineLets(std::span<const syntax::Declaration> lets) {
  for (const syntax::Declaration &let : lets)
    add(let.name, {.definition = &let, .isLet = true});
}

void Scope::defineOutput(const syntax::Declaration &output) {
  add(output.name, {.definition = &output});
}

bool Scope::evaluateAll() {
  bool succeeded = true;
  for (const std::string_view name : order)
    succeeded &= Context::attempt([&] { valueOf(name, {}); });
  return succeeded;
}

Value Scope::evaluateDefinition(const Binding &binding) {
  const syntax::Declaration &definition = *binding.definition;
  Value value = evaluateAsDeclared(*definition.value, definition, *this, *this);
  if (inPlant && !inEstimate && value.readsLaplace(context.coefficients)) {
    const llvm::SaveAndRestore<bool> isStrict(inEstimate, true);
    value = evaluateAsDeclared(*definition.value, definition, *this, *this);
  }
  if (!binding.isLet)
    return finishOutput ? finishOutput(definition, std::move(value)) : value;
  nameParameters(definition, value, context);
  if (binding.location.source != context.mainSource)
    return value;
  if (const auto given = context.definitions.find(definition.name.text);
      given != context.definitions.end())
    value = replacement(definition, value, given->second, *this);
  if (const auto tuned = context.tuned.find(definition.name.text); tuned != context.tuned.end())
    tuned->second = value;
  return value;
}

const Value &Scope::valueOf(std::string_view name, Location use) {
  Binding &binding = bindings.at(name);
  if (binding.state == Binding::State::Evaluating)
    context.fail(use, quote(name) + " is defined in terms of itself",
                 "give the new value another name");
  if (binding.state == Binding::State::Waiting) {
    binding.state = Binding::State::Evaluating;
    const bool succeeded = Context::attempt([&] { binding.value = evaluateDefinition(binding); });
    binding.state = succeeded ? Binding::State::Known : Binding::State::Failed;
  }
  if (binding.state == Binding::State::Failed)
    throw Reported();
  return binding.value;
}

Scope *Scope::ownerOf(std::string_view name) const {
  if (bindings.contains(name))
    return const_cast<Scope *>(this);
  for (Scope *imported : imports)
    if (imported->bindings.contains(name))
      return imported;
  return parent ? parent->ownerOf(name) : nullptr;
}

const Value &Scope::lookUp(std::string_view name, Location use) {
  if (Scope *owner = ownerOf(name))
    return owner->valueOf(name, use);
  for (const Scope *scope = this; scope; scope = scope->parent)
    if (scope->lastResort && scope->lastResort->has(name))
      return scope->lastResort->lookUp(name, use);
  reportUnknown(name, use);
}

bool Scope::sees(std::string_view name) const {
  return has(name) || (lastResort && lastResort->has(name)) || (parent && parent->sees(name));
}

Location Scope::locationOf(std::string_view name) const {
  return ownerOf(name)->bindings.at(name).location;
}

const Value *Scope::known(std::string_view name) const {
  const auto found = bindings.find(name);
  return found != bindings.end() && found->second.state == Binding::State::Known
             ? &found->second.value
             : nullptr;
}

void Scope::reportUnknown(std::string_view name, Location use) const {
  std::vector<std::string> visible;
  for (const Scope *scope = this; scope; scope = scope->parent) {
    visible.insert(visible.end(), scope->order.begin(), scope->order.end());
    for (const Scope *imported : scope->imports)
      visible.insert(visible.end(), imported->order.begin(), imported->order.end());
  }
  std::string remedy = "declare it, for example with 'let " + std::string(name) + " = ...;'";
  if (name == "lqr" || name == "invariant")
    remedy = name == "lqr" ? "it stands alone: 'terminal minimize lqr;'"
                           : "it stands alone: 'terminal constrain invariant;'";
  else if (name == "s")
    remedy = "the Laplace variable belongs in a plant or an 'estimate'; one second is '1s'";
  else if (name == "time")
    remedy = "only the values of a scenario can read the time";
  else if (name == "step")
    remedy = "it stands in 'minimize' and 'constrain' themselves, not in a 'let' or a soft weight";
  else if (findUnit(name))
    remedy = "a unit follows a number and has no spaces in it, as in '2" + std::string(name) +
             "' or '2V/" + std::string(name) + "'";
  const bool isLikelyUnit =
      findUnit(name) && name.size() > 1 && closestName(name, visible).size() < 2;
  context.fail(use, "unknown name " + quote(name),
               isLikelyUnit ? remedy : suggest(name, visible, remedy));
}

} // namespace empcc::frontend
