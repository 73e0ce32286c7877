#pragma once

#include <string_view>

/// The C functions that read the tables of an evaluator, as patterns for `expand`.
namespace empcc::lawFunctions {

// Compilers do not find this themselves. It saves a walk an eighth of its time.
inline constexpr std::string_view pairFunction = R"(
#if defined(__GNUC__) && (defined(__SSE2__) || defined(__aarch64__))
#define ${NAME}_PAIRS
typedef double ${name}_pair __attribute__((vector_size(16)));

static inline ${name}_pair ${name}_two(const double *x) {
  const ${name}_pair both = {x[0], x[1]};
  return both;
}
#endif
)";

// A product, as a jump on the side could not be guessed.
inline constexpr std::string_view depthFunction = R"(
/* How far t is inside a facet. */
static inline ${sum} ${name}_depth(size_t facet, const ${number} *t) {
  static const ${number} signs[2] = {1, -1};
  return signs[${name}_facets[facet]${sideColumn} % 2] *
         ${name}_affine(${name}_planes[${name}_facets[facet]${planeColumn}], t);
}
)";

inline constexpr std::string_view walkFunction = R"(
/* From a guess, crosses facets until a region holds. Returns its link, or else that of a
 * search. */
static inline size_t ${name}_walk(size_t region, const ${number} *t) {
  size_t tested = 0;
  while (tested < ${patience}) {
    const size_t first = ${name}_regions[region][0], end = ${name}_regions[region + 1][0];
    size_t j = first;
    while (j < end && ${name}_depth(j, t) >= ${walkMargin})
      ++j;
    if (j == end)
      return ${name}_regions[region][1];
    tested += j + 1 - first;
    region = ${name}_facets[j][1] / 2u;
  }
  return ${start};
}
)";

inline constexpr std::string_view scanFunction = R"(
/* The link of the first region that holds, or else of the nearest, so that there are no cracks. */
static size_t ${name}_scan(size_t scan, const ${number} *t${resultParameter}) {
  size_t link = ${name}_scans[scan][2], i, j;
  ${sum} nearest = ${name}_scans[scan][3] ? -${scanSlack} : -${huge};
  for (i = ${name}_scans[scan][0]; i < ${name}_scans[scan][1]; ++i) {
    const size_t region = ${name}_members[i];
    ${sum} margin = 0;
    for (j = ${name}_regions[region][0]; j < ${name}_regions[region + 1][0] && margin > nearest; ++j) {
      const ${sum} depth = ${name}_depth(j, t);
      margin = depth < margin ? depth : margin;
    }
    if (margin >= 0)
      return ${name}_regions[region][1];
    if (margin > nearest) {
      nearest = margin;
      link = ${name}_regions[region][1];
    }
  }
${refusal}  return link;
}
)";

inline constexpr std::string_view refusal =
    R"(  if (nearest < -${boundarySlack} && *result == ${NAME}_EVAL_OK)
    *result = ${NAME}_EVAL_INFEASIBLE;
)";

// The inner loop keeps compilers from choosing the link without a jump. A processor that can guess
// the way works on several levels at once, which is about twice as fast.
inline constexpr std::string_view descendFunction = R"(
/* Follows the branches, which never lead back. */
static inline size_t ${name}_descend(size_t link, const ${number} *t) {
  while (link < ${branches}) {
    while (${name}_affine(${name}_planes[link], t) >= 0) {
      link = ${name}_branches[link][1];
      if (link >= ${branches})
        return link;
    }
    link = ${name}_branches[link][0];
  }
  return link;
}
)";

inline constexpr std::string_view searchFunction = R"(
/* Follows links until one names a law. */
static inline size_t ${name}_search(size_t link, const ${number} *t${resultParameter}) {
  while (link < ${firstLaw})
    link = ${nextLink};
  return link - ${firstLaw};
}
)";

inline constexpr std::string_view violatesFunction = R"(
static inline int ${name}_violates(const ${number} (*rows)[${columns}], size_t count,
    const ${number} *t) {
  size_t i;
  for (i = 0; i < count; ++i)
    if (${name}_affine(rows[i], t) < -${boundarySlack})
      return 1;
  return 0;
}
)";

inline constexpr std::string_view floatingLimitFunction = R"(
/* A parameter within its range. NaN fails every comparison. */
static inline ${number} ${name}_limit(${number} p, ${number} lower, ${number} upper, int *result) {
  if (p >= lower && p <= upper)
    return p;
  if (p < lower || p > upper) {
    *result = *result == ${NAME}_EVAL_NAN ? *result : ${NAME}_EVAL_OUTSIDE_DOMAIN;
    return p < lower ? lower : upper;
  }
  *result = ${NAME}_EVAL_NAN;
  return (lower + upper) / 2;
}
)";

inline constexpr std::string_view fixedLimitFunction = R"(
/* A parameter within its range. */
static inline ${number} ${name}_limit(${number} p, ${number} lower, ${number} upper, int *result) {
  if (p >= lower && p <= upper)
    return p;
  *result = ${NAME}_EVAL_OUTSIDE_DOMAIN;
  return p < lower ? lower : upper;
}
)";

// A division of 64 bits would be a library call on a small processor.
inline constexpr std::string_view shiftFunction = R"(
/* Divides by 2^bits, towards zero. */
static inline int64_t ${name}_shift(int64_t value, int bits) {
  return value >= 0 ? value >> bits : -(-value >> bits);
}
)";

inline constexpr std::string_view clipFunction = R"(
static inline ${number} ${name}_clip(${sum} value, ${number} lower, ${number} upper) {
  value = value > lower ? value : lower;
  return ${narrow}(value < upper ? value : upper);
}
)";

} // namespace empcc::lawFunctions
