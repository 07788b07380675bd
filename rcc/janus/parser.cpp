#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <optional>
#include <utility>

#include "rcc/janus/lexer.hpp"
#include "rcc/janus/output.hpp"
#include "rcc/janus/translate.hpp"

namespace tw::janus {
namespace {

// Clang takes brackets 256 deep, and a level here becomes up to three.
constexpr unsigned deepest = 64;
constexpr std::size_t most_parameters = 64;
constexpr std::uint64_t longest_local = 4096;

/// As in C. 0 for what is not a binary operator.
int precedence_of(const Token& token) {
  constexpr std::array<std::string_view, 10> levels{" || ",  " && ",      " | ",         " ^ ",
                                                    " & ",   " = == != ", " < <= > >= ", " << >> ",
                                                    " + - ", " * / % "};
  for (std::size_t i = 0; i < levels.size() && token.kind == Token::Kind::symbol; ++i) {
    if (levels[i].find(" " + token.text + " ") != std::string::npos) return static_cast<int>(i) + 1;
  }
  return 0;
}

/// The Jana interpreter gives && and || one precedence, and also &, ^ and |.
bool are_level_in_jana(int weaker, int stronger) {
  return (weaker == 1 && stronger == 2) || (weaker >= 3 && stronger <= 5);
}

void check_depth(unsigned depth, Place place) {
  if (depth <= deepest) return;
  refuse(place, fmt::format("this nests over {} deep", deepest),
         "split it into several statements or procedures");
}

class Parser : Lexer {
 public:
  Parser(std::string_view file, std::string_view source) : Lexer(file, source), program_{file} {}

  Program program() {
    do {
      procedure();
    } while (token().kind != Token::Kind::end);
    if (is_for_jana_ && unclear_order_) {
      refuse(*unclear_order_,
             "C and the Jana interpreter apply these operators in different orders",
             "add brackets");
    }
    return std::move(program_);
  }

 private:
  bool is_declared(std::string_view word) const {
    return std::ranges::any_of(scope_,
                               [&](Variable* each) { return lower_case(each->name) == word; });
  }

  /// A name in another letter case is found too, unless that leaves a choice.
  Variable* find(const Token& name, bool starts_statement = false) const {
    std::vector<Variable*> alike;
    for (Variable* variable : scope_) {
      if (variable->name == name.text) return variable;
      if (lower_case(variable->name) == lower_case(name.text)) alike.push_back(variable);
    }
    if (alike.size() == 1) return alike[0];
    if (starts_statement) {
      refuse(name.place, fmt::format("'{}' is neither a variable nor a statement", name.text),
             "declare it, or use if, from, iterate, local, call, uncall, && or ||");
    }
    if (token().is("("))
      refuse(name.place, "Janus has no function but size, top and empty", "call a procedure");
    refuse(name.place, fmt::format("'{}' is not declared here", name.text),
           "make it a parameter, or declare it with local");
  }

  Variable* declare(const Token& name, unsigned dimensions, bool is_stack = false) {
    if (std::ranges::count(scope_, name.text, &Variable::name) != 0) {
      refuse(name.place, fmt::format("'{}' is declared already", name.text), "choose another name");
    }
    return scope_.emplace_back(
        &program_.variables.emplace_back(Variable{name.text, dimensions, is_stack}));
  }

  void procedure() {
    expect("procedure");
    const Token title = name();
    Procedure& procedure = program_.procedures.emplace_back(Procedure{title.text, title.place});
    scope_.clear();
    expect("(");
    while (!accept(")")) {
      if (!scope_.empty() && !accept(",")) unexpected("',' or ')'");
      if (!parameter()) unexpected("'int' or 'stack'");
    }
    // The caller of main provides its variables, and so can read them afterwards.
    while (lower_case(title.text) == "main" && (token().is("int") || !is_declared("stack")) &&
           parameter())
      is_for_jana_ = true;
    procedure.parameters = scope_;
    procedure.body = block(0);
    if (token().kind != Token::Kind::end && !token().is("procedure"))
      unexpected(token().is("int") ? "'local int'" : "a statement");
  }

  /// False if none starts here.
  bool parameter() {
    const bool is_stack = accept_name("stack");
    if (!is_stack && !accept("int")) return false;
    const Token title = name();
    if (scope_.size() == most_parameters) {
      refuse(title.place, fmt::format("a procedure has at most {} parameters", most_parameters),
             "pass an array");
    }
    Variable& variable = *declare(title, is_stack ? 1 : 0, is_stack);
    for (; !is_stack && variable.dimensions < 2 && accept("["); ++variable.dimensions) {
      if (variable.dimensions == 0 && token().value != 0) variable.length = take().value;
      expect("]");
    }
    return true;
  }

  std::vector<Stmt> block(unsigned depth) {
    check_depth(depth, token().place);
    std::vector<Stmt> body;
    while (true) {
      Stmt stmt{Stmt::Kind::update, token().place};
      if (accept("skip") || accept(";")) continue;
      if (token().kind == Token::Kind::name) {
        const Token first = take();
        if (!built_in(stmt, lower_case(first.text))) update(stmt, first);
      } else if (accept("if")) {
        two_ways(stmt, Stmt::Kind::choice, {"then", "else", "fi"}, depth);
      } else if (accept("from")) {
        two_ways(stmt, Stmt::Kind::loop, {"do", "loop", "until"}, depth);
      } else if (accept("iterate")) {
        iterate(stmt, depth);
      } else if (accept("local")) {
        local(stmt, depth);
      } else if (token().is("call") || token().is("uncall")) {
        call(stmt);
      } else if (accept("assert")) {
        stmt.kind = Stmt::Kind::assertion;
        stmt.values.push_back(value());
      } else {
        return body;
      }
      body.push_back(std::move(stmt));
    }
  }

  /// A statement that looks like a call of `word`. False if it is none.
  bool built_in(Stmt& stmt, std::string_view word) {
    constexpr std::array words{"push", "pop", "error", "print", "printf", "show"};
    if (std::ranges::count(words, word) == 0 || !accept("(")) return false;
    if (word == "push" || word == "pop") {
      stmt.kind = Stmt::Kind::push;
      stmt.inverted = word == "pop";
      stmt.values.push_back(scalar(reference(name(), 0)));
      expect(",");
      stmt.values.push_back(stack());
    } else if (word == "show") {
      do {
        stmt.values.push_back(reference(name(), 0));
      } while (accept(","));
      make_show(stmt);
    } else {
      stmt.kind = word == "error" ? Stmt::Kind::error : Stmt::Kind::output;
      stmt.pieces.push_back(text());
      while (word == "printf" && accept(",")) stmt.values.push_back(reference(name(), 0));
      if (!stmt.values.empty()) split_format(stmt);
    }
    expect(")");
    return true;
  }

  void update(Stmt& stmt, const Token& first) {
    find(first, true);
    Expr target = reference(first, 0);
    if (accept("<=>")) {
      stmt.kind = Stmt::Kind::swap;
      stmt.values = {std::move(target), reference(name(), 0)};
      return check_swap(stmt.values[0], stmt.values[1]);
    }
    stmt.values.push_back(scalar(std::move(target)));
    if (token().is("=") || token().is(":=")) {
      refuse(token().place, "an assignment loses the old value, so it cannot be undone",
             "use +=, -=, ^=, *=, /= or <=>");
    }
    const auto is_next = [&](const char* op) { return token().is(op); };
    if (std::ranges::none_of(std::array{"+=", "-=", "^=", "*=", "/="}, is_next))
      unexpected("+=, -=, ^=, *=, /= or <=>");
    stmt.text = take().text;
    stmt.values.push_back(value());
  }

  void check_swap(const Expr& a, const Expr& b) const {
    const bool are_whole = a.operands.empty() && b.operands.empty();
    if (a.dimensions() == b.dimensions() && a.is_stack() == b.is_stack() &&
        (are_whole || a.dimensions() == 0))
      return;
    refuse(b.place, "these two cannot be swapped", "swap two numbers, two arrays or two stacks");
  }

  /// `if` and `from` have one shape: a condition, two bodies that may be left out, and a condition.
  void two_ways(Stmt& stmt, Stmt::Kind kind, std::array<std::string_view, 3> words,
                unsigned depth) {
    stmt.kind = kind;
    stmt.values.push_back(value());
    if (accept(words[0])) stmt.body = block(depth + 1);
    if (accept(words[1])) stmt.second_body = block(depth + 1);
    if (!accept(words[2])) {
      unexpected(
          fmt::format("'{}' and the condition that ends line {}", words[2], stmt.place.line));
    }
    stmt.values.push_back(value());
  }

  void iterate(Stmt& stmt, unsigned depth) {
    stmt.kind = Stmt::Kind::iterate;
    expect("int");
    const Token index = name();
    expect("=");
    stmt.values.push_back(value());
    stmt.values.push_back(accept("by") ? value() : Expr{Expr::Kind::number, stmt.place, "", 1});
    expect("to");
    stmt.values.push_back(value());
    if (token().is("by")) refuse(token().place, "the step is out of place", "write it before 'to'");
    stmt.variable = declare(index, 0);
    stmt.body = block(depth + 1);
    scope_.pop_back();
    expect("end");
  }

  void local(Stmt& stmt, unsigned depth) {
    stmt.kind = Stmt::Kind::local;
    const bool is_stack = accept_name("stack");
    if (!is_stack) expect("int");
    const Token opened = name();
    const std::uint64_t length = length_or_value(stmt, is_stack);
    stmt.variable = declare(opened, is_stack || length != 0 ? 1 : 0, is_stack);
    stmt.variable->length = length;
    stmt.body = block(depth + 1);
    if (!accept("delocal"))
      unexpected(fmt::format("'delocal {} {}'", is_stack ? "stack" : "int", opened.text));
    is_stack ? accept_name("stack") : accept("int");
    const Token closed = name();
    if (find(closed) != stmt.variable || length_or_value(stmt, is_stack) != length) {
      refuse(closed.place,
             fmt::format("this does not match the local of line {}", opened.place.line),
             "end the newest local first, with the same name and length");
    }
    scope_.pop_back();
  }

  /// The length of a local array, or else 0 and a value for the statement.
  std::uint64_t length_or_value(Stmt& stmt, bool is_stack) {
    if (is_stack || !accept("[")) {
      expect("=");
      const Place place = token().place;
      stmt.values.push_back(!is_stack            ? value()
                            : accept_name("nil") ? Expr{Expr::Kind::nil, place}
                                                 : stack());
      return 0;
    }
    if (token().kind != Token::Kind::number || token().value == 0 ||
        token().value > longest_local) {
      unexpected(fmt::format("a length from 1 to {}", longest_local));
    }
    const std::uint64_t length = take().value;
    expect("]");
    return length;
  }

  void call(Stmt& stmt) {
    stmt.kind = Stmt::Kind::call;
    stmt.inverted = take().is("uncall");
    stmt.text = name().text;
    expect("(");
    while (!accept(")")) {
      if (!stmt.values.empty() && !accept(",")) unexpected("',' or ')'");
      Expr argument = expression(1, 0);
      const bool whole = argument.kind == Expr::Kind::variable && argument.operands.empty();
      stmt.values.push_back(whole ? std::move(argument) : scalar(std::move(argument)));
    }
  }

  Expr scalar(Expr expr) const {
    if (expr.dimensions() == 0) return expr;
    if (expr.is_stack()) {
      refuse(expr.place, fmt::format("'{}' is a stack", expr.variable->name),
             "use push, pop, top, empty or size");
    }
    refuse(expr.place, fmt::format("'{}' is an array", expr.variable->name),
           "give it an index for each dimension");
  }

  Expr stack() {
    Expr expr = reference(name(), 0);
    if (expr.is_stack()) return expr;
    refuse(expr.place, fmt::format("'{}' is not a stack", expr.variable->name), "name a stack");
  }

  Expr value(unsigned depth = 0) { return scalar(expression(1, depth)); }

  void adopt(Expr& parent, Expr operand) const {
    parent.depth = std::max(parent.depth, operand.depth + 1);
    check_depth(parent.depth, parent.place);
    parent.operands.push_back(scalar(std::move(operand)));
  }

  Expr expression(int least, unsigned depth) {
    Expr left = operand(depth);
    for (int level = 0; (level = precedence_of(token())) >= least;) {
      const Token op = take();
      if (!unclear_order_ && are_level_in_jana(least - 1, level)) unclear_order_ = op.place;
      Expr both{Expr::Kind::binary, op.place, op.is("=") ? "==" : op.text};
      adopt(both, std::move(left));
      adopt(both, expression(level + 1, depth + 1));
      left = std::move(both);
    }
    return left;
  }

  Expr operand(unsigned depth) {
    check_depth(depth, token().place);
    if (token().is("-") || token().is("!") || token().is("~")) {
      Expr unary{Expr::Kind::unary, token().place, take().text};
      adopt(unary, operand(depth + 1));
      return unary;
    }
    if (accept("(")) {
      Expr inner = value(depth + 1);
      expect(")");
      return inner;
    }
    if (token().kind == Token::Kind::number || token().is("true") || token().is("false")) {
      const Token number = take();
      return {Expr::Kind::number, number.place, "", number.is("true") ? 1 : number.value};
    }
    if (token().kind != Token::Kind::name) unexpected("a value");
    const Token first = take();
    const std::string word = lower_case(first.text);
    const bool is_function = word == "size" || word == "top" || word == "empty";
    if (!is_function || !accept("(")) return reference(first, depth);
    Expr expr = word == "size" ? reference(name(), depth) : stack();
    if (expr.dimensions() == 0)
      refuse(expr.place, "a number has no size", "name an array, a row or a stack");
    expect(")");
    expr.kind = word == "top" ? Expr::Kind::top : Expr::Kind::size;
    if (word != "empty") return expr;
    Expr is_empty{Expr::Kind::unary, first.place, "!"};
    adopt(is_empty, std::move(expr));
    return is_empty;
  }

  Expr reference(const Token& name, unsigned depth) {
    Expr expr{.kind = Expr::Kind::variable, .place = name.place, .variable = find(name)};
    while (token().is("[")) {
      if (expr.is_stack()) scalar(expr);
      if (expr.dimensions() == 0) {
        refuse(token().place, fmt::format("'{}' has too many indices", name.text),
               "remove this one, or declare it with one more []");
      }
      take();
      adopt(expr, expression(1, depth + 1));
      expect("]");
    }
    return expr;
  }

  Program program_;
  std::vector<Variable*> scope_;
  bool is_for_jana_ = false;  // main declares variables, as only that interpreter's programs do
  std::optional<Place> unclear_order_;
};

}  // namespace

Program parse(std::string_view file, std::string_view source) {
  return Parser(file, source).program();
}

}  // namespace tw::janus
