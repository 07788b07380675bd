// rcc's own tree. A front end builds it, and the analysis and the output know no other.
//
// Expressions have no effects: every write, and every call that may write, is a statement. A
// reference is a pointer whose & and * are not printed. break, continue and return are jumps.
#pragma once

#include <cstdint>
#include <deque>
#include <functional>
#include <memory>
#include <optional>
#include <set>
#include <stdexcept>
#include <string>
#include <vector>

namespace tw::rcc {

struct Where {
  std::string file;
  unsigned line = 0;  // 0 for code that has no source
  unsigned column = 0;
};

/// Source that cannot be reversed.
struct Refusal : std::runtime_error {
  Refusal(const Where& where, const std::string& reason, const std::string& remedy);
  ~Refusal() override;  // out of line, since a front end may be compiled without RTTI

  /// For when the function `title` is called as it is instead.
  std::string as_warning(const std::string& title) const;

 private:
  Where where_;
  std::string reason_;
  std::string remedy_;
};

/// Throws InputError, which for the same reason a front end leaves to this.
[[noreturn]] void refuse_file(const std::string& message);

struct Type {
  enum class Kind { other, boolean, integer, enumeration, real, pointer, array };

  Kind kind = Kind::other;
  std::string name{};
  std::uint64_t bits = 0;  // of its storage
  bool is_signed = false;
  bool reference = false;
  bool holds_pointers = false;
  bool writable = false;         // it points to something that is not const
  bool writable_beyond = false;  // it leads to another pointer that does
  bool iterator = false;         // of the standard library, and treated as a pointer
  bool owns = false;             // it has a container in it, or points to something that has
  bool nameless = false;         // generated code cannot write its name
  bool copies_itself = false;    // a move of it runs the model's code, or copies a container
};

struct Variable {
  std::string name;  // unique in its function
  Type type;
  bool constant = false;
  bool is_static = false;
  bool generated = false;  // it is not in the source, so a jump may cross its declaration
};

/// From an object to a part of it, in bits.
struct Step {
  std::uint64_t offset = 0;
  std::uint64_t bits = 0;
  bool element = false;  // of an array
  bool any = false;      // which element is not known
  bool shared = false;   // with other members of a union
  bool owned = false;    // see contents

  // NOLINTNEXTLINE(modernize-use-nullptr): it mistakes the comparison's own 0
  friend auto operator<=>(const Step&, const Step&) = default;
};

// These two lie outside any object, and so overlap only the whole of it.

/// From a container to its items, which all count as one.
inline constexpr Step contents{.offset = 1ULL << 40, .bits = 1ULL << 39, .owned = true};

/// From a container, a variant or an optional to what says which items it has, and where.
inline constexpr Step structure{.offset = 1ULL << 41, .bits = 1};

struct Expr;
using ExprPtr = std::shared_ptr<const Expr>;

struct Expr {
  enum class Kind {
    literal,      // text
    global,       // text
    variable,     // variable
    member,       // operand.text, or if implicit the base class named by text; step
    index,        // array or pointer, subscript; length
    deref,        // pointer; text, if any, is a function that prints in place of *
    address,      // object; text, if any, is a function that prints in place of &
    decay,        // array
    cast,         // text<type>(operand), or with no text (type)operand
    unary,        // text operand
    binary,       // left text right
    conditional,  // condition, then, else
    call,         // text(arguments), or if method first.text(rest)
    closure,      // text(captures): a lambda
    list,         // text{items}
    slot,         // in an Inverse: the call's argument number `constant`, or -1 for its result
  };

  Kind kind = Kind::literal;
  Type type{};
  std::string text{};
  std::vector<ExprPtr> operands{};
  const Variable* variable = nullptr;
  std::optional<std::int64_t> constant{};
  Step step{};
  std::uint64_t length = 0;  // of the array, if known
  bool implicit = false;     // a deref, address or cast that is not printed
  bool method = false;
  bool bit_field = false;
  bool unstable =
      false;            // a global that is not const, a call that reads one, or a reinterpretation
  bool moved = false;   // a variable that stands for a value, and gives that up; see moved_from()
  bool strays = false;  // a call that may read beside what its arguments point to
  bool writes_beside = false;  // or write there
  bool writes_const = false;   // even through a pointer to const
  bool shallow = false;        // a call that does not read what its arguments point to
  bool structural = false;     // a call that reads only the structure of its first argument, or a
                               // deref that reads that of its container too
  bool inside = false;         // a call whose result points only to `step` from its first argument
  std::optional<Step> member{};  // and there to this part

  const Expr& operand(std::size_t i = 0) const { return *operands[i]; }
};

/// The call that is declared to undo another.
struct Inverse {
  ExprPtr call;
  bool allows_overlap = false;  // of the arguments
  bool is_promise = false;      // of the model's, which nothing has checked

  std::set<std::int64_t> slots() const;  // the numbers of those in `call`
};

/// A change to a container that needs no copy of it. See sim/rcc_runtime/operations.hpp.
struct Operation {
  std::string name;
  std::vector<std::size_t>
      arguments;           // those of the call that it takes; the first is the container
  std::string inverse{};   // the member that may undo it
  std::size_t source = 0;  // the argument that is the container from which it takes a node
};

/// Where a call that is not translated may move the items of containers, keeping their addresses.
enum class Moves {
  nowhere,
  into_object,        // from its other arguments, or into its result
  between_arguments,  // or into its result
  anywhere,           // also from one member of an argument to another
};

struct Function;
struct Stmt;
using Block = std::vector<Stmt>;
using Label = std::string;

struct Arm {
  Block body;
  std::vector<ExprPtr> cases{};  // of a switch; null stands for default
};

/// Bits of tape, or turns of a loop. Empty if there is no bound.
using Bound = std::optional<std::uint64_t>;

struct Stmt {
  enum class Kind {
    declare,   // variable = value, if any
    assign,    // target op value; ++ and -- have no value
    call,      // variable, if any, = value; callee, inverse, operation, extent
    evaluate,  // value
    stop,      // op value: a throw, or a call that does not return
    choice,    // value; the arms of an if are then and else, and a switch has a default
    loop,      // while value, or for ever: body
    block,     // body
    label,
    jump,
  };

  Kind kind = Kind::block;
  Where where{};
  ExprPtr value{};
  ExprPtr target{};
  std::string op{};
  const Variable* variable = nullptr;
  Block body{};
  std::vector<Arm> arms{};
  Label label{};

  unsigned site = 0;                 // tells a function's calls apart
  const Function* callee = nullptr;  // if null, it may write all that its arguments let it
  std::optional<Inverse> inverse{};
  std::optional<Operation> operation{};
  ExprPtr extent{};  // it writes just this many bytes, at its first argument
  Moves moves = Moves::nowhere;
  std::optional<std::string> fallback{};  // the warning, if the model's function was not translated

  Bound bits = 0;  // that it puts on the tape itself
  Bound most_turns{};

  bool is_switch() const { return !arms[0].cases.empty(); }
};

/// Operands that C++ may evaluate in any order, each with the statements that were taken out of it.
struct Unordered {
  Where where;
  std::vector<std::pair<Block, ExprPtr>> operands;
};

/// Hands out names that differ.
class Names {
 public:
  std::string fresh(const std::string& wanted);

 private:
  std::set<std::string> taken_;
};

struct Function {
  std::string name;   // an identifier
  std::string title;  // as the source knows it
  Where where;
  std::vector<const Variable*> parameters{};
  Block body{};
  ExprPtr result{};  // returned at the end
  std::string result_type = "void";
  std::vector<Unordered> unordered{};
  bool complete = true;   // false if the front end gave up on it
  bool may_stay = false;  // it may be called as it is instead, after a copy of what it can reach
  bool stand_in = false;  // for a library's function, so that it needs no explanation
  std::string
      lifted_name{};  // of a lambda or a function that takes one, whose captures are parameters
};

/// A class in the state that has containers in it.
struct Record {
  std::string name;
  std::vector<std::string> bases;
  std::vector<std::string> members;
};

/// One model's handler and all that it calls.
struct Program {
  std::string model;  // the type's name
  std::uint64_t state_bits = 0;
  const Function* entry = nullptr;  // takes the model, state, message, trail and context
  std::deque<Function> functions;
  std::deque<Variable> variables;
  bool has_containers = false;  // the state is not plain data
  std::vector<Record> records;
  std::set<std::string> friends;  // the functions that it calls by a name with no scope

  /// Whether a function that cannot be translated is called as it is, after a copy of all that it
  /// can reach. That is so for a model with containers, lambdas, or a write on the way to a throw.
  bool may_copy = false;

  /// Whether it calls a function of the model's whose effects are known only by its attributes.
  bool has_promises = false;
};

ExprPtr make(Expr expr);
ExprPtr literal(std::string text, Type type = {});
ExprPtr number(std::uint64_t value);
ExprPtr use(const Variable& variable);

/// The variable in place of the value that it was given. C++ would have built that value where it
/// is used, so it is moved there: a pointer to one of its items must still lead to that item. An
/// expression that has this in it may be evaluated only once.
ExprPtr moved_from(const Variable& variable);
std::vector<const Variable*> moved_in(const Expr& expr);

ExprPtr unary(std::string op, const ExprPtr& operand);
ExprPtr binary(const ExprPtr& left, std::string op, ExprPtr right);
ExprPtr call(std::string name, std::vector<ExprPtr> arguments = {});
ExprPtr cast(Type type, ExprPtr operand);
ExprPtr address_of(const ExprPtr& object);
ExprPtr deref(const ExprPtr& pointer, Type pointee);
ExprPtr with_operands(const Expr& expr, std::vector<ExprPtr> operands);

/// An expression that has the same type when it is printed out of its context.
ExprPtr typed(const ExprPtr& expr);

Stmt declare(const Where& where, const Variable& variable, ExprPtr value = {});
Stmt assign(const Where& where, ExprPtr target, std::string op, ExprPtr value = {});
Stmt evaluate(const Where& where, ExprPtr value);
Stmt branch(const Where& where, ExprPtr condition, Block then, Block otherwise = {});
Stmt loop(const Where& where, ExprPtr condition, Block body);
Stmt scope(Block body);
Stmt place_label(const Where& where, Label label);
Stmt jump(const Where& where, Label label);

void append(Block& to, Block more);

/// Whether it names an object, and does not only give a value.
bool is_place(const Expr& expr);

/// Visits the statement and all those inside it, in the order of the text.
void walk(const Stmt& stmt, const std::function<void(const Stmt&)>& visit);
void walk(const Block& block, const std::function<void(const Stmt&)>& visit);
void walk(const Expr& expr, const std::function<void(const Expr&)>& visit);

/// The number of its nodes.
int size_of(const Expr& expr);

/// Whether the test holds for the expression, or for one inside it.
bool any_part(const Expr& expr, const std::function<bool(const Expr&)>& test);

/// Those that its expressions name, and null.
std::set<const Variable*> variables_in(const Block& block);

bool has_call(const Expr& expr);

bool contains(const Stmt& stmt, Stmt::Kind kind);

/// False if control cannot reach the block's end.
bool may_fall_through(const Block& block);

/// Turns jumps into structure where that is simple: `if (c) return; rest` becomes an if and an
/// else, and a case's break goes. A choice can often be reversed with no bits, and a jump cannot.
void remove_needless_jumps(Block& body);

}  // namespace tw::rcc
