#include "passes/assembly/Article.h"

#include "control/stage/Switching.h"
#include "ir/Format.h"

#include <algorithm>
#include <cmath>
#include <span>

namespace empcc {
namespace {

constexpr double rounding = 1 + 1e-9;

struct Grade {
  double tolerance;
  char letter;
};

/// The widest of `grades`, which ascend, that meets `tolerance`; null if none does.
const Grade *gradeFor(std::span<const Grade> grades, double tolerance) {
  const Grade *widest = nullptr;
  for (const Grade &grade : grades)
    if (grade.tolerance <= tolerance * rounding)
      widest = &grade;
  return widest;
}

std::string percent(double share) { return formatNumber(100 * share, 6) + "%"; }

/// "10.2k", "470p".
std::string shortValue(double value) {
  std::string text = formatQuantity(value, "X", 6);
  std::erase_if(text, [](char letter) { return letter == ' ' || letter == 'X'; });
  return text;
}

bool hasDigits(double value, int digits) {
  const double whole = value / std::pow(10, std::floor(std::log10(value * rounding)) + 1 - digits);
  return std::abs(whole - std::round(whole)) < 1e-6;
}

/// The prefix stands for the point: "10K2", "100R", "1M".
std::string resistanceCode(double ohms) {
  const int thousands = ohms * rounding >= 1e6 ? 2 : ohms * rounding >= 1e3 ? 1 : 0;
  std::string code = formatNumber(ohms / std::pow(1000, thousands), 3);
  const char letter = "RKM"[thousands];
  const size_t point = code.find('.');
  if (point == std::string::npos)
    return code + letter;
  code[point] = letter;
  return code;
}

/// Two digits and a power of ten, in picofarads: "472" is 4.7 nF.
std::string capacitanceCode(double farads) {
  const int zeros = static_cast<int>(std::floor(std::log10(farads * 1e12 * rounding))) - 1;
  return std::to_string(std::lround(farads * 1e12 / std::pow(10, zeros))) + std::to_string(zeros);
}

std::string chipFootprint(std::string_view size) {
  static const std::map<std::string_view, std::string> metric = {
      {"0603", "1608"}, {"0805", "2012"}, {"1206", "3216"}, {"1210", "3225"}};
  return "Capacitor_SMD:C_" + std::string(size) + "_" + metric.at(size) + "Metric";
}

/// "min. 7.5 V": the rating of which `stress` is that share, rounded up to two digits.
std::string atLeast(double stress, double share, std::string_view unit) {
  const double step = std::pow(10, std::floor(std::log10(stress / share)) - 1);
  return "min. " + formatQuantity(step * std::ceil(stress / share / step / rounding), unit);
}

} // namespace

Article resistorArticle(double ohms, double tolerance) {
  static constexpr Grade grades[] = {
      {0.0005, 'W'}, {0.001, 'B'}, {0.0025, 'C'}, {0.005, 'D'}, {0.01, 'F'}};
  Article article{.value = shortValue(ohms) + (ohms >= 1 && ohms < 10 ? "R" : ""),
                  .tolerance = percent(tolerance),
                  .footprint = "Resistor_SMD:R_0603_1608Metric",
                  .description = "Resistor, 0603"};
  const Grade *grade = gradeFor(grades, tolerance);
  if (!grade || !hasDigits(ohms, 3) || ohms < 1)
    return article;
  const bool thickFilm = grade->letter == 'F';
  if (ohms > (thickFilm ? 1e7 : 1e6) * rounding)
    return article;
  article.tolerance = percent(grade->tolerance);
  article.manufacturer = "Yageo";
  article.order = (thickFilm ? "RC0603FR-07" : std::string("RT0603") + grade->letter + "RD07") +
                  resistanceCode(ohms) + "L";
  article.description = thickFilm ? "Resistor, thick film, 0603" : "Resistor, thin film, 0603";
  return article;
}

Article capacitorArticle(double farads, double tolerance) {
  static constexpr Grade grades[] = {{0.01, 'F'}, {0.02, 'G'}, {0.05, 'J'}};
  struct Size {
    double largest;
    std::string name;
    int volts;
  };
  static const Size sizes[] = {
      {4.7e-9, "0603", 50}, {22e-9, "0805", 50}, {100e-9, "1206", 25}, {220e-9, "1210", 25}};
  Article article{.value = shortValue(farads) + "F",
                  .tolerance = percent(tolerance),
                  .footprint = "Capacitor_THT:C_Rect_L7.2mm_W7.2mm_P5.00mm_FKS2_FKP2_MKS2_MKP2",
                  .description = "Capacitor, film"};
  for (const Size &size : sizes) {
    if (farads > size.largest * rounding)
      continue;
    article.footprint = chipFootprint(size.name);
    article.description = "Capacitor, C0G, " + std::to_string(size.volts) + " V, " + size.name;
    const Grade *grade = gradeFor(grades, tolerance);
    if (grade && hasDigits(farads, 2) && farads * rounding >= 10e-12) {
      article.tolerance = percent(grade->tolerance);
      article.manufacturer = "KEMET";
      article.order = "C" + size.name + "C" + capacitanceCode(farads) + grade->letter +
                      (size.volts == 50 ? "5" : "3") + "GACTU";
    }
    break;
  }
  return article;
}

Article bypassArticle() {
  return {"100nF",
          "10%",
          "KEMET",
          "C0603C104K5RACTU",
          chipFootprint("0603"),
          "Capacitor, X7R, 50 V, 0603"};
}

Article bulkArticle(double volts) {
  if (volts <= 16)
    return {"10uF",
            "10%",
            "KEMET",
            "C1206C106K3RACTU",
            chipFootprint("1206"),
            "Capacitor, X7R, 25 V, 1206"};
  return {"1uF",
          "10%",
          "KEMET",
          "C1206C105K1RACTU",
          chipFootprint("1206"),
          "Capacitor, X7R, 100 V, 1206"};
}

Article headerArticle(int pins) {
  const std::string twoDigits = (pins < 10 ? "0" : "") + std::to_string(pins);
  return {.value = "1x" + twoDigits,
          .manufacturer = "Samtec",
          .order = "TSW-1" + twoDigits + "-07-G-S",
          .footprint = "Connector_PinHeader_2.54mm:PinHeader_1x" + twoDigits + "_P2.54mm_Vertical",
          .description = "Pin header, 2.54 mm"};
}

Article ratedArticle(const Component &component, const PowerStage::Stress &stress) {
  const bool isInductor = component.kind == PartKind::Inductor;
  const bool isCapacitor = component.kind == PartKind::Capacitor;
  Article article{.value = shortValue(component.value) + (isInductor    ? "H"
                                                          : isCapacitor ? "F"
                                                                        : ""),
                  .tolerance = component.tolerance > 0 ? percent(component.tolerance) : "",
                  .description = isInductor    ? "Inductor"
                                 : isCapacitor ? "Capacitor, value at its working voltage"
                                               : "Resistor"};
  const auto rate = [&](double value, double share, const char *unit, const char *words = "") {
    if (value > 0)
      article.ratings.push_back(atLeast(value, share, unit) + words);
  };
  if (isInductor)
    rate(stress.peakCurrent, derating::saturation, "A", " sat.");
  else
    rate(stress.voltage, derating::voltage, "V");
  if (isInductor || isCapacitor)
    rate(stress.rmsCurrent, 1, "A", " RMS");
  else
    rate(stress.worstLoss, derating::power, "W");
  if (stress.resistance > 0)
    article.ratings.push_back((isInductor ? "DCR " : "ESR ") +
                              formatQuantity(stress.resistance, "Ohm"));
  // One that only takes the edges is a small ceramic.
  if (isCapacitor && stress.rmsCurrent == 0 && stress.resistance == 0) {
    if (Article usual = bypassArticle();
        article.value == usual.value && stress.voltage <= 50 * derating::voltage)
      return usual;
    article.description = "Capacitor, X7R, 0805";
    article.footprint = chipFootprint("0805");
  }
  return article;
}

Article terminalArticle(const PowerStage::Terminal &terminal) {
  // What the terminal blocks of this footprint carry.
  constexpr double usualCurrent = 24;
  Article article{.value = terminal.isSupply ? "Supply" : "Load",
                  .description = "Terminal block, 2 poles"};
  if (terminal.current <= usualCurrent * rounding)
    article.footprint =
        "TerminalBlock_Phoenix:TerminalBlock_Phoenix_MKDS-3-2-5.08_1x02_P5.08mm_Horizontal";
  article.ratings = {
      atLeast(std::max({terminal.highest, -terminal.lowest, 1.0}), derating::voltage, "V"),
      atLeast(std::max(terminal.current, 1.0), 1, "A")};
  return article;
}

Article partArticle(const Part &part) {
  static constexpr std::string_view nouns[] = {"Resistor",
                                               "Capacitor",
                                               "Inductor",
                                               "Op-amp",
                                               "Comparator",
                                               "Gate",
                                               "Analog multiplexer",
                                               "Analog switch",
                                               "N-channel MOSFET",
                                               "Half-bridge driver",

                                               "Diode",
                                               "Current shunt",
                                               "Current-sense amplifier",
                                               "Voltage reference"};
  std::string description(nouns[static_cast<int>(part.kind)]);
  for (const PartText key : {PartText::Function, PartText::Package})
    if (!part.text(key).empty())
      description += ", " + part.text(key);
  if (part.text(PartText::Source).empty())
    description += ", pinout not checked";
  return {.value = part.name,
          .tolerance = part.kind == PartKind::Reference || part.kind == PartKind::Shunt
                           ? percent(part.figure(PartFigure::Accuracy))
                           : "",
          .manufacturer = part.text(PartText::Manufacturer),
          .order = part.text(PartText::Order),
          .footprint = part.text(PartText::Footprint),
          .description = description};
}

} // namespace empcc
