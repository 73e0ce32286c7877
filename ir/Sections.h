#pragma once

// The printer, parser and verifier of each section of a module. A printer writes its keyword; a
// parser starts just after it. A verifier may rely on the sections before its own being valid.

#include "ir/Module.h"
#include "ir/Text.h"

namespace empcc {

void printProblem(const Problem &problem, TextWriter &out);
Problem parseProblem(TextReader &in);
bool verifyProblem(const Problem &problem, Diagnostics &diagnostics);

void printSystem(const System &system, TextWriter &out);
System parseSystem(TextReader &in);

void printBoard(const Problem &problem, TextWriter &out);
/// Gives `problem` its board, which stands at `place`.
void parseBoard(TextReader &in, Problem &problem, Location place);

/// ` in [0, 1]`.
std::string rangeText(Interval range, const TextWriter &out);
Interval parseRange(TextReader &in);
/// ` unit "V"`, or nothing for a signal that has no dimension.
std::string unitText(const Signal &signal);
void parseUnit(TextReader &in, Signal &signal);
/// Reads a name and notes its place.
Signal parseSignalName(TextReader &in);
/// Ends a section whose statements come in a fixed `order`.
void expectSectionEnd(TextReader &in, const std::string &order);

void printPart(const Part &part, TextWriter &out);
Part parsePart(TextReader &in);

void printPolicy(const Policy &policy, const Problem &problem, TextWriter &out);
Policy parsePolicy(TextReader &in, const Problem &problem);
bool verifyPolicy(const Policy &policy, const Problem &problem, Diagnostics &diagnostics);

void printPlan(const Plan &plan, TextWriter &out);
Plan parsePlan(TextReader &in, const Board &board);
bool verifyPlan(const Plan &plan, const Problem &problem, Diagnostics &diagnostics);

void printBlock(const Block &block, TextWriter &out);
/// This one reads its keyword too.
Block parseBlock(TextReader &in);

void printPowerStage(const PowerStage &stage, TextWriter &out);
PowerStage parsePowerStage(TextReader &in);
/// The circuit's blocks, those of its stage too, must have valid components.
bool verifyPowerStage(const Circuit &circuit, Diagnostics &diagnostics);

void printCircuit(const Circuit &circuit, const Problem &problem, TextWriter &out);
Circuit parseCircuit(TextReader &in, const Problem &problem);
bool verifyCircuit(const Circuit &circuit, const Problem &problem, Diagnostics &diagnostics);

} // namespace empcc
