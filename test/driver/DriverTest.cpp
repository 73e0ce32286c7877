#include "driver/Driver.h"

#include "driver/OutputKinds.h"

#include <gtest/gtest.h>

#include <latch>
#include <thread>

namespace empcc {
namespace {

/// A chain of integrators, whose regions multiply with the horizon.
std::string chain(const std::string &name, int horizon) {
  return R"(
    plant chain {
      state a, b, c, d;
      input u;
      next(a) = a + 0.2 * b;
      next(b) = b + 0.2 * c;
      next(c) = c + 0.2 * d;
      next(d) = d + 0.2 * u;
    }
    controller )" +
         name + " {\n plant chain; sample 1s; horizon " + std::to_string(horizon) + R"(;
      minimize a^2 + b^2 + c^2 + d^2 + 0.1 * u^2;
      constrain -1 <= u <= 1, -2 <= b <= 2, -2 <= c <= 2;
      domain a in [-5, 5], b in [-2, 2], c in [-2, 2], d in [-2, 2];
    })";
}

Outcome::Status run(const std::string &text, const char *kind, Client &client) {
  Diagnostics diagnostics;
  const Options options{.kind = outputKindNamed(kind, diagnostics), .threads = 2};
  return compile({"chain.mpc", text}, options, diagnostics, client).status;
}

/// Its first pass starts only once the other compilation has come as far.
class InStep : public Client {
public:
  explicit InStep(std::latch &both) : both(both) {}

  void begin(const Work &) override {
    if (!std::exchange(begun, true))
      both.arrive_and_wait();
  }

private:
  std::latch &both;
  bool begun = false;
};

TEST(Driver, CompilesTwoProgramsAtOnce) {
  Client firstAlone, secondAlone;
  ASSERT_EQ(run(chain("first", 3), "c", firstAlone), Outcome::Status::Succeeded);
  ASSERT_EQ(run(chain("second", 4), "ir", secondAlone), Outcome::Status::Succeeded);
  EXPECT_NE(firstAlone.output.find("first_eval("), std::string::npos);

  std::latch both(2);
  InStep first(both), second(both);
  std::thread other([&] { run(chain("first", 3), "c", first); });
  run(chain("second", 4), "ir", second);
  other.join();
  EXPECT_EQ(first.output, firstAlone.output);
  EXPECT_EQ(second.output, secondAlone.output);
}

TEST(Driver, CancelsOneAndFinishesTheOther) {
  Client alone;
  ASSERT_EQ(run(chain("small", 3), "c", alone), Outcome::Status::Succeeded);
  Client problem;
  ASSERT_EQ(run(chain("large", 40), "mpqp", problem), Outcome::Status::Succeeded);

  std::latch both(2);
  InStep large(both), small(both);
  Outcome::Status ofLarge = Outcome::Status::Failed;
  std::thread other([&] { ofLarge = run(chain("large", 40), "c", large); });
  std::thread canceller([&] {
    // In the middle of the solver's work.
    while (large.progress == 0)
      std::this_thread::yield();
    large.cancel = true;
  });
  EXPECT_EQ(run(chain("small", 3), "c", small), Outcome::Status::Succeeded);
  canceller.join();
  other.join();
  EXPECT_EQ(ofLarge, Outcome::Status::Cancelled);
  EXPECT_EQ(large.output, "");
  EXPECT_EQ(small.output, alone.output);
}

TEST(Driver, LeavesItsMessagesToTheCaller) {
  Diagnostics diagnostics;
  Client client;
  const Options options{.kind = outputKindNamed("c", diagnostics), .scenario = "missing"};
  testing::internal::CaptureStderr();
  const Outcome outcome = compile({"chain.mpc", chain("small", 2)}, options, diagnostics, client);
  EXPECT_EQ(testing::internal::GetCapturedStderr(), "");
  EXPECT_EQ(outcome.status, Outcome::Status::Failed);
  ASSERT_EQ(diagnostics.all().size(), 1U);
  EXPECT_EQ(diagnostics.all().front().message, "there is no scenario 'missing'");
}

} // namespace
} // namespace empcc
