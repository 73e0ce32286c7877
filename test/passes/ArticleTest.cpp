#include "passes/assembly/Article.h"

#include <gtest/gtest.h>

namespace empcc {
namespace {

TEST(Article, ResistorsFollowTheMakersScheme) {
  EXPECT_EQ(resistorArticle(10e3, 0.001).order, "RT0603BRD0710KL");
  EXPECT_EQ(resistorArticle(4990, 0.001).order, "RT0603BRD074K99L");
  EXPECT_EQ(resistorArticle(249e3, 0.001).order, "RT0603BRD07249KL");
  EXPECT_EQ(resistorArticle(49.9, 0.005).order, "RT0603DRD0749R9L");
  EXPECT_EQ(resistorArticle(1e6, 0.001).order, "RT0603BRD071ML");
  EXPECT_EQ(resistorArticle(2.2e6, 0.05).order, "RC0603FR-072M2L");
  EXPECT_EQ(resistorArticle(2.2e6, 0.05).tolerance, "1%");
  EXPECT_EQ(resistorArticle(4990, 0.001).value, "4.99k");
}

TEST(Article, CapacitorsFollowTheMakersScheme) {
  EXPECT_EQ(capacitorArticle(100e-12, 0.01).order, "C0603C101F5GACTU");
  EXPECT_EQ(capacitorArticle(47e-12, 0.05).order, "C0603C470J5GACTU");
  EXPECT_EQ(capacitorArticle(10e-9, 0.02).order, "C0805C103G5GACTU");
  EXPECT_EQ(capacitorArticle(4.7e-9, 0.01).value, "4.7nF");
}

TEST(Article, WhatIsNotMadeHasNoOrderNumber) {
  EXPECT_EQ(resistorArticle(2.2e6, 0.001).order, "");
  EXPECT_EQ(resistorArticle(1234, 0.001).order, "");
  EXPECT_EQ(resistorArticle(1e3, 0.0001).order, "");
  EXPECT_EQ(capacitorArticle(1e-6, 0.01).order, "");
  EXPECT_EQ(capacitorArticle(1.02e-9, 0.01).order, "");
}

} // namespace
} // namespace empcc
