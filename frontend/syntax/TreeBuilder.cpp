#include "frontend/syntax/TreeBuilder.h"

#include "frontend/syntax/ExpressionBuilder.h"
#include "frontend/syntax/SyntaxErrors.h"

#include <utility>

namespace empcc::syntax {
namespace {

class TreeBuilder : ExpressionBuilder {
public:
  TreeBuilder(std::span<const Token> tokens, Diagnostics &diagnostics)
      : ExpressionBuilder(tokens), diagnostics(diagnostics) {}

  Block block(const std::vector<P::StatementContext *> &statements, std::string_view kind) {
    Block result;
    for (P::StatementContext *statement : statements) {
      const Token &keyword = tokenOf(statement);
      if (keyword.symbol != ';' &&
          checkPlacement(keyword, keyword.type == P::IDENTIFIER, kind, diagnostics))
        add(statement, kind, result);
      if (kind != "plant" || keyword.type == P::ESTIMATE)
        result.probes.insert(result.probes.end(), probes.begin(), probes.end());
      result.mentionsLaplace |=
          std::exchange(mentionsLaplace, false) && keyword.type != P::ESTIMATE;
      probes.clear();
    }
    return result;
  }

  Declaration declaration(P::DeclarationContext *node) const {
    return {name(node->name()), after(node->OPEN_BRACKET()), optional(node->product()),
            optional(node->toleranced()), after(node->PREVIEW())};
  }

private:
  enum class ValueIs { Required, Optional, Forbidden };

  void addDeclarations(P::StatementContext *statement, ValueIs value,
                       std::vector<Declaration> &list) {
    for (P::DeclarationContext *node : statement->declaration()) {
      const Declaration &added = list.emplace_back(declaration(node));
      const std::string text(added.name.text);
      if (value == ValueIs::Required && !added.value)
        diagnostics.error(added.name.location, "'" + text + "' needs a value")
            .help("write '" + text + " = ...'");
      if (added.preview && !statement->REFERENCE() && !statement->DISTURBANCE())
        diagnostics
            .error(added.preview->location, "only a reference or a disturbance has a preview")
            .help("remove it");
      if (value == ValueIs::Forbidden && added.value)
        diagnostics.error(added.value->location, "a signal is declared without a value")
            .help("give it one in a scenario, with 'start " + text + " = ...;'");
    }
  }

  Assignment assignment(P::AssignmentContext *node) const {
    return {expression(node->children[0]), expression(node->children[2])};
  }

  void addAssignments(P::StatementContext *statement, std::vector<Assignment> &list) const {
    for (P::AssignmentContext *node : statement->assignment())
      list.push_back(assignment(node));
  }

  void addRelations(P::StatementContext *statement, std::vector<Relation> &list) const {
    using Comparison = Relation::Comparison;
    for (P::RelationContext *node : statement->relation()) {
      Relation &relation = list.emplace_back(Relation{.location = locationOf(node)});
      for (size_t i = 0; i < node->children.size(); i += 2)
        relation.operands.push_back(expression(node->children[i]));
      for (size_t i = 1; i < node->children.size(); i += 2) {
        const size_t type = tokenOf(node->children[i]).type;
        relation.comparisons.push_back(type == P::AT_MOST    ? Comparison::AtMost
                                       : type == P::AT_LEAST ? Comparison::AtLeast
                                       : type == P::EQUAL_TO ? Comparison::EqualTo
                                                             : Comparison::In);
      }
    }
  }

  /// The expression that follows `marker` in its rule, if the marker is there.
  std::optional<Expression> after(Node *marker) const {
    if (!marker)
      return std::nullopt;
    const auto &siblings = marker->parent->children;
    return expression(*(std::find(siblings.begin(), siblings.end(), marker) + 1));
  }

  void addConnections(P::StatementContext *statement, std::vector<Connection> &list) const {
    for (P::ConnectionContext *node : statement->connection())
      list.push_back({expression(node->children[0]), after(node->GAIN()), after(node->OFFSET()),
                      after(node->SOURCE())});
  }

  void addPins(P::StatementContext *statement, std::vector<Pin> &list) const {
    for (P::PinContext *node : statement->pin())
      list.push_back({name(node->children[0]), name(node->children[2])});
  }

  void addNames(P::StatementContext *statement, std::vector<Name> &list) const {
    for (P::NameContext *node : statement->name())
      list.push_back(name(node));
  }

  void addSetting(Name key, Expression value, Block &into) {
    if (const Expression *earlier = into.setting(key.text))
      diagnostics.error(key.location, "'" + std::string(key.text) + "' is given twice")
          .note(earlier->location, "it is first given here")
          .help("remove one of them");
    else if (into.settings.size() < mostSettings)
      into.settings.push_back({key, std::move(value)});
  }

  Block &addBlock(P::StatementContext *statement, std::vector<Block> &list) {
    Block &added = list.emplace_back(block(statement->block()->statement(), name(statement).text));
    added.name = statement->name(0) ? name(statement->name(0)) : name(statement);
    return added;
  }

  void addPlant(P::StatementContext *statement, std::string_view kind, Block &into) {
    const Name plant = name(statement->name(0));
    if (kind == "file" && statement->block())
      addDeclarations(statement, ValueIs::Optional, addBlock(statement, into.plants).parameters);
    else if (kind == "file")
      diagnostics.error(plant.location, "the plant '" + std::string(plant.text) + "' has no body")
          .help("give its equations between braces, or move this line into the controller");
    else if (statement->block())
      diagnostics.error(plant.location, "a plant is defined outside the controller")
          .help("move it out, and name it here with 'plant " + std::string(plant.text) + ";'");
    else
      addDeclarations(statement, ValueIs::Required,
                      into.plantUses.emplace_back(PlantUse{plant}).arguments);
  }

  void addBlocking(P::StatementContext *statement, Block &into) {
    const auto parts = statement->blocks();
    if (parts.size() > 1 && parts[0]->MATRIX())
      diagnostics.error(locationOf(parts[0]), "expected an input before ':'")
          .help("write 'blocking u: matrix T;'");
    into.blockings.push_back({optional(parts.size() > 1 ? parts[0]->expression() : nullptr),
                              parts.back()->MATRIX() != nullptr,
                              expression(parts.back()->expression())});
  }

  void addObjective(P::StatementContext *statement, Block &into) const {
    const bool terminal = statement->TERMINAL() != nullptr;
    std::optional<Steps> steps;
    if (P::StepsContext *node = statement->steps())
      steps = {expression(node->children[2]), after(node->TO()), locationOf(node)};
    if (statement->MINIMIZE())
      return into.costs.push_back({terminal, expression(statement->expression(0)), steps});
    P::SoftnessContext *soft = statement->softness();
    into.constraints.push_back(
        {terminal, optional(soft ? soft->expression() : nullptr), {}, steps});
    addRelations(statement, into.constraints.back().relations);
  }

  void addSweeps(P::StatementContext *statement, Block &into) const {
    for (P::SweepContext *node : statement->sweep()) {
      Sweep &sweep = into.sweeps.emplace_back(Sweep{expression(node->children[0])});
      for (size_t i = 3; i < node->children.size(); i += 2)
        sweep.values.push_back(expression(node->children[i]));
    }
  }

  void addTunings(P::StatementContext *statement, Block &into) const {
    for (P::TuningContext *node : statement->tuning()) {
      into.tunings.push_back({name(node->name()), node->OPEN_BRACE() != nullptr});
      for (P::ExpressionContext *value : node->expression())
        into.tunings.back().values.push_back(expression(value));
    }
  }

  void addPaces(P::StatementContext *statement, std::vector<Pace> &list) const {
    for (P::PaceContext *node : statement->pace())
      list.push_back({expression(node->children[0]), after(node->OVER()), locationOf(node)});
  }

  void addEvent(P::StatementContext *statement, Block &into) const {
    Event &event = into.events.emplace_back(Event{optional(statement->expression(0))});
    for (P::ChangeContext *node : statement->change())
      event.changes.push_back({assignment(node->assignment()), after(node->OVER())});
  }

  void addNetlist(P::StatementContext *statement, Block &into) {
    if (into.netlist)
      diagnostics.error(name(statement).location, "a plant has only one netlist")
          .note(into.netlist->location, "the first is here")
          .help("join them");
    into.netlist = Netlist{name(statement).location};
    for (P::ElementContext *node : statement->netlist()->element())
      into.netlist->elements.push_back(
          {name(node), node->name(1) ? std::optional(name(node->name(1))) : std::nullopt,
           name(node->node(0)), name(node->node(1)), expression(node->toleranced(0)),
           after(node->SERIES()),
           spanning(name(node).location, name(node->CLOSE_PAREN()).location)});
  }

  void add(P::StatementContext *statement, std::string_view kind, Block &into) {
    const Name keyword = name(statement);
    const auto operand = [&](size_t i) { return expression(statement->expression(i)); };
    switch (tokenOf(statement).type) {
    case P::IMPORT:
      return addNames(statement, into.imports);
    case P::USE:
      return addNames(statement, into.usedParts);
    case P::LET:
      return addDeclarations(statement, ValueIs::Required, into.lets);
    case P::OUTPUT:
      return addDeclarations(statement, ValueIs::Required, into.outputs);
    case P::STATE:
      return addDeclarations(statement, ValueIs::Forbidden, into.states);
    case P::INPUT:
      return addDeclarations(statement, ValueIs::Forbidden, into.inputs);
    case P::DISTURBANCE:
      return addDeclarations(statement, ValueIs::Forbidden, into.disturbances);
    case P::REFERENCE:
      return addDeclarations(statement, ValueIs::Forbidden, into.references);
    case P::PLANT:
      return addPlant(statement, kind, into);
    case P::CONTROLLER:
      addBlock(statement, into.controllers);
      return;
    case P::SCENARIO:
      addBlock(statement, into.scenarios);
      return;
    case P::CIRCUIT:
      addBlock(statement, into.circuits);
      return;
    case P::PART:
      addBlock(statement, into.parts).partKind = name(statement->name(1));
      return;
    case P::DER:
    case P::NEXT:
      return into.equations.push_back({{operand(0), operand(1)}, keyword});
    case P::ESTIMATE:
      return addAssignments(statement, into.estimates);
    case P::TARGET:
      return addAssignments(statement, into.targets);
    case P::START:
      into.startsOff |= !statement->OFF().empty();
      return addAssignments(statement, into.starts);
    case P::BLOCKING:
      return addBlocking(statement, into);
    case P::TERMINAL:
    case P::MINIMIZE:
    case P::CONSTRAIN:
      return addObjective(statement, into);
    case P::DOMAIN_:
      return addRelations(statement, into.domain);
    case P::LIMIT:
      return addRelations(statement, into.limits);
    case P::RAMP:
      return addPaces(statement, into.ramps);
    case P::INTEGRATE:
      return addPaces(statement, into.integrators);
    case P::OBSERVE:
      for (P::ObservationContext *node : statement->observation())
        into.observed.push_back({expression(node->children[0]), expression(node->children[2])});
      return;
    case P::NOISE:
      for (P::NoiseContext *node : statement->noise())
        into.noises.push_back(
            {expression(node->children[0]), expression(node->children[2]), node->RMS() != nullptr});
      return;
    case P::TUNE:
      return addTunings(statement, into);
    case P::NETLIST:
      return addNetlist(statement, into);
    case P::SENSE:
      return addConnections(statement, into.sensed);
    case P::DRIVE:
      return addConnections(statement, into.driven);
    case P::RESISTORS:
    case P::CAPACITORS:
      return into.series.push_back(
          {keyword, name(statement->name(0)), after(statement->PLUS_MINUS())});
    case P::MODULATOR:
    case P::STAGE:
      (statement->STAGE() ? into.stage : into.modulator) = keyword.location;
      return;
    case P::SWEEP:
      return addSweeps(statement, into);
    case P::AT:
    case P::SET:
      return addEvent(statement, into);
    case P::EXPECT:
      for (P::ExpectationContext *node : statement->expectation())
        into.expectations.push_back({name(node->name()), after(node->OPEN_PAREN()),
                                     after(node->AT()), expression(node->children.back()),
                                     node->AT_LEAST() != nullptr});
      return;
    case P::UNIT_OF_PART:
      return addPins(statement, into.units.emplace_back());
    case P::PINS:
      return addPins(statement, into.pins);
    case P::IDENTIFIER:
      return addSetting(keyword, operand(0), into);
    default:
      return addSetting(keyword, expression(statement->toleranced()), into);
    }
  }

  /// More than any block knows, so that some of those kept are refused as unknown.
  static constexpr size_t mostSettings = 100;

  Diagnostics &diagnostics;
};

} // namespace

Block buildFile(P::FileContext *file, std::span<const Token> tokens, Diagnostics &diagnostics) {
  return TreeBuilder(tokens, diagnostics).block(file->statement(), "file");
}

Declaration buildDeclaration(P::DeclarationContext *declaration, std::span<const Token> tokens,
                             Diagnostics &diagnostics) {
  return TreeBuilder(tokens, diagnostics).declaration(declaration);
}

} // namespace empcc::syntax
