#include <gmock/gmock.h>

#include <array>
#include <variant>

#include "sim/values/kinds_of.hpp"

namespace tw::test::kinds {
namespace {

enum class Step : std::int8_t { back = -1, stay, on = 100 };
enum Plain { first, second, third };
enum class Far { near = 'n', far = 1000 };

struct Ping {};
template <class T>
struct Box {
  T item;
};

template <class Message>
std::string name_of(const Message& message) {
  const detail::Event<Message> event{{}, message};
  const Kinds kinds = kinds_of<Message>();
  return kinds.name_of(kinds.of(&event));
}

TEST(Kinds, OfAnEnumAreItsValues) {
  EXPECT_EQ(name_of(Step::back), "back");
  EXPECT_EQ(name_of(Step::on), "on");
  EXPECT_EQ(name_of(Step{7}), "7");
  EXPECT_EQ(name_of(third), "third");
  EXPECT_EQ(name_of(Far::near), "near");
  EXPECT_EQ(name_of(Far::far), "1000");
}

TEST(Kinds, OfAVariantAreItsTypes) {
  using Message = std::variant<Ping, double, Box<Box<int>>>;
  EXPECT_EQ(name_of<Message>(Ping{}), "Ping");
  EXPECT_EQ(name_of<Message>(2.0), "double");
  EXPECT_THAT(name_of<Message>(Box<Box<int>>{}), testing::StartsWith("Box<"));
}

TEST(Kinds, OfAStructAreThoseOfItsFirstMemberThatHasAny) {
  struct Message {
    std::array<Step, 2> route;
    double time;
    Box<Plain> head;
    Step step;
  };
  EXPECT_EQ(name_of(Message{{Step::on, Step::on}, 1.5, {second}, Step::back}), "second");
  EXPECT_EQ(name_of(Box<std::variant<int, Ping>>{Ping{}}), "Ping");
}

TEST(Kinds, OfAClosedStructAreThoseOfAnEnumThatComesFirst) {
  struct Tagged {
    Step step;
    union {
      int count;
      float size;
    };
  };
  struct Packed {
    Plain kind : 2;
    unsigned rest : 20 = 77;
  };
  EXPECT_EQ(name_of(Tagged{Step::on, {-1}}), "on");
  EXPECT_EQ(name_of(Packed{third, 12345}), "third");
}

TEST(Kinds, OfAnyOtherMessageAreOne) {
  EXPECT_EQ(name_of(Ping{}), "any");
  EXPECT_EQ(name_of(Box<int>{5}), "any");
}

}  // namespace
}  // namespace tw::test::kinds
