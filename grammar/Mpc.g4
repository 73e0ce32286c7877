// The .mpc language. docs/language.md gives its meaning.
//
// Every block has the same statements here: the tree builder knows which belong where, and can say
// so better than a parser. Sums and products are flat lists, so only brackets make the stack grow.
grammar Mpc;

// White space matters in two places, and frontend/syntax/Layout.cpp turns it into tokens: a name
// after a number is its UNIT, and inside a matrix a BLANK parts entries and a LINE_BREAK rows.
tokens { UNIT, BLANK, LINE_BREAK }

file: statement* EOF;

// The argument of -D.
commandLineDefinition: declaration EOF;

block: OPEN_BRACE statement* CLOSE_BRACE;
netlist: OPEN_BRACE element* CLOSE_BRACE;

statement
  : (IMPORT | USE) name (COMMA name)* SEMICOLON
  | (LET | STATE | INPUT | DISTURBANCE | OUTPUT | REFERENCE)
    declaration (COMMA declaration)* SEMICOLON
  | PLANT name (OPEN_PAREN (declaration (COMMA declaration)*)? CLOSE_PAREN)? (block | SEMICOLON)
  | (CONTROLLER | SCENARIO) name block
  | CIRCUIT block
  | PART name COLON name block
  | (DER | NEXT) OPEN_PAREN expression CLOSE_PAREN EQUALS expression SEMICOLON
  | NETLIST netlist
  | (ESTIMATE | TARGET) assignment (COMMA assignment)* SEMICOLON
  | START (OFF | assignment) (COMMA (OFF | assignment))* SEMICOLON
  | (SAMPLE | HORIZON | LATENCY | SUPPLY | HOLD | DURATION | BAND | DELAY)
    EQUALS? toleranced SEMICOLON
  | BLOCKING blocks (COLON blocks)? SEMICOLON
  | TERMINAL? (MINIMIZE expression | CONSTRAIN softness? relation (COMMA relation)*)
    steps? SEMICOLON
  | (DOMAIN_ | LIMIT) relation (COMMA relation)* SEMICOLON
  | (RAMP | INTEGRATE) pace (COMMA pace)* SEMICOLON
  | OBSERVE observation (COMMA observation)* SEMICOLON
  | TUNE tuning (COMMA tuning)* SEMICOLON
  | (SENSE | DRIVE) connection (COMMA connection)* SEMICOLON
  | (RESISTORS | CAPACITORS) name (PLUS_MINUS expression)? SEMICOLON
  | (MODULATOR | STAGE) SEMICOLON
  | SWEEP sweep (COMMA sweep)* SEMICOLON
  | (AT expression)? SET change (COMMA change)* SEMICOLON
  | NOISE noise (COMMA noise)* SEMICOLON
  | EXPECT expectation (COMMA expectation)* SEMICOLON
  | (UNIT_OF_PART | PINS) pin (COMMA pin)* SEMICOLON
  | IDENTIFIER EQUALS expression SEMICOLON
  | SEMICOLON
  ;

// Its kind, and the state that it declares.
element
  : name name? OPEN_PAREN node COMMA node CLOSE_PAREN EQUALS toleranced (SERIES toleranced)?
    SEMICOLON
  ;
node: name | NUMBER;

// The product after the colon is a unit.
declaration
  : name (OPEN_BRACKET expression CLOSE_BRACKET)? (COLON product)? (PREVIEW expression)?
    (EQUALS toleranced)?
  ;
assignment: expression EQUALS expression;
change: assignment (OVER expression)?;
pace: expression (OVER expression)?;
steps: AT (STEP | STEPS) expression (TO expression)?;
observation: expression NOISE expression;
noise: expression (EQUALS | RMS) expression;
tuning: name IN (OPEN_BRACE expression (COMMA expression)* CLOSE_BRACE | expression);
blocks: MATRIX expression | expression;
softness: SOFT OPEN_PAREN expression CLOSE_PAREN;
relation: expression (IN expression | (comparison expression)*);
comparison: AT_MOST | AT_LEAST | EQUAL_TO;
connection: expression (GAIN expression)? (OFFSET expression)? (SOURCE expression)?;
sweep: expression IN OPEN_BRACE expression (COMMA expression)* CLOSE_BRACE;
expectation
  : name (OPEN_PAREN expression CLOSE_PAREN)? (AT expression)? (AT_MOST | AT_LEAST) expression
  ;
pin: name EQUALS (NUMBER | name | STRING);

toleranced: expression (PLUS_MINUS expression)?;
expression: product ((PLUS | MINUS) product)*;
product: factor ((TIMES | DIVIDED_BY) factor)*;
factor: (PLUS | MINUS)* primary (POWER (PLUS | MINUS)* primary)?;

primary
  : NUMBER (UNIT | PERCENT)?
  | STRING
  | ( IDENTIFIER (OPEN_PAREN (expression (COMMA expression)*)? CLOSE_PAREN)?
    | keyword
    | OPEN_PAREN toleranced CLOSE_PAREN
    | matrix
    ) (OPEN_BRACKET subscript (COMMA subscript)? CLOSE_BRACKET)? TRANSPOSE?
  ;

subscript: expression (COLON expression)? | COLON;
matrix: OPEN_BRACKET expression ((COMMA | BLANK | SEMICOLON | LINE_BREAK) expression)* CLOSE_BRACKET;

name: IDENTIFIER | keyword;

keyword
  : AT | BAND | BLOCKING | CAPACITORS | CIRCUIT | CONSTRAIN | CONTROLLER | DELAY | DER | DISTURBANCE
  | DOMAIN_ | DRIVE | DURATION | ESTIMATE | EXPECT | GAIN | HORIZON | IMPORT | IN | INPUT | LET
  | MATRIX | MINIMIZE | MODULATOR | NEXT | OFFSET | OUTPUT | PART | PINS | PLANT | REFERENCE
  | RESISTORS | SAMPLE | SCENARIO | SENSE | SET | SOFT | START | STATE | SUPPLY | SWEEP | TARGET
  | TERMINAL | UNIT_OF_PART | USE
  | HOLD | INTEGRATE | LATENCY | LIMIT | NETLIST | NOISE | OBSERVE | OFF | OVER | PREVIEW | RAMP
  | RMS | SERIES | SOURCE | STAGE | STEP | STEPS | TO | TUNE
  ;

// The keywords stay together, from AT to TUNE.
AT: 'at';
BAND: 'band';
BLOCKING: 'blocking';
CAPACITORS: 'capacitors';
CIRCUIT: 'circuit';
CONSTRAIN: 'constrain';
CONTROLLER: 'controller';
DELAY: 'delay';
DER: 'der';
DISTURBANCE: 'disturbance';
DOMAIN_: 'domain';
DRIVE: 'drive';
DURATION: 'duration';
ESTIMATE: 'estimate';
EXPECT: 'expect';
GAIN: 'gain';
HORIZON: 'horizon';
IMPORT: 'import';
IN: 'in';
INPUT: 'input';
LET: 'let';
MATRIX: 'matrix';
MINIMIZE: 'minimize';
MODULATOR: 'modulator';
NEXT: 'next';
OFFSET: 'offset';
OUTPUT: 'output';
PART: 'part';
PINS: 'pins';
PLANT: 'plant';
REFERENCE: 'reference';
RESISTORS: 'resistors';
SAMPLE: 'sample';
SCENARIO: 'scenario';
SENSE: 'sense';
SET: 'set';
SOFT: 'soft';
START: 'start';
STATE: 'state';
SUPPLY: 'supply';
SWEEP: 'sweep';
TARGET: 'target';
TERMINAL: 'terminal';
UNIT_OF_PART: 'unit';
USE: 'use';
// Those from HOLD on are identifiers before '=', and wherever layout asks.
HOLD: 'hold';
INTEGRATE: 'integrate';
LATENCY: 'latency';
LIMIT: 'limit';
NETLIST: 'netlist';
NOISE: 'noise';
OBSERVE: 'observe';
OFF: 'off';
OVER: 'over';
PREVIEW: 'preview';
RAMP: 'ramp';
RMS: 'rms';
SERIES: 'series';
SOURCE: 'source';
STAGE: 'stage';
STEP: 'step';
STEPS: 'steps';
TO: 'to';
TUNE: 'tune';

OPEN_BRACE: '{';
CLOSE_BRACE: '}';
OPEN_BRACKET: '[';
CLOSE_BRACKET: ']';
OPEN_PAREN: '(';
CLOSE_PAREN: ')';
COLON: ':';
SEMICOLON: ';';
COMMA: ',';
EQUALS: '=';
PERCENT: '%';
POWER: '^' | '**' | '.^';
PLUS_MINUS: '+-' | '+/-' | '+\u2212' | '\u00B1';
PLUS: '+';
MINUS: [\-\u2010-\u2013\u2212];
TIMES: [*\u00B7\u00D7\u22C5] | '.*';
DIVIDED_BY: '/' | './';
TRANSPOSE: ['\u2019];
AT_MOST: '<=' | '<' | '\u2264';
AT_LEAST: '>=' | '>' | '\u2265';
EQUAL_TO: '==';

// A number takes the letters that touch it: 8.2uH, 4k7.
NUMBER: (DIGIT+ ('.' DIGIT*)? | '.' DIGIT+) ([eE] [+\-\u2212]? DIGIT+)? (LETTER (LETTER | DIGIT)*)?;
IDENTIFIER: (('np.' | 'numpy.' | 'scipy.') 'linalg.'?)? LETTER (LETTER | DIGIT)*;
STRING: '"' ~["\n]* '"';

LINE_COMMENT: '//' ~[\n]* -> skip;
BLOCK_COMMENT: '/*' COMMENT_TEXT '*'+ '/' -> skip;
OPEN_COMMENT: '/*' COMMENT_TEXT '*'* EOF;
CONTINUATION: '...';
SPACE: [ \t\n\r\f\u000B\u00A0\u2000-\u200D\u202F\u205F\u2060\u3000\uFEFF]+ -> skip;
STRAY: .;

fragment COMMENT_TEXT: (~'*' | '*'+ ~[*/])*;
fragment DIGIT: [0-9];
// Latin, Greek and Cyrillic letters, and the signs for degree, micro and ohm.
fragment LETTER: [a-zA-Z_\u00B0\u00B5\u00C0-\u00D6\u00D8-\u00F6\u00F8-\u024F\u0391-\u03C9\u0400-\u04FF\u2126];
