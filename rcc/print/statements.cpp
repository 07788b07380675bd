#include <fmt/ranges.h>

#include <algorithm>

#include "rcc/print/printer.hpp"

namespace tw::rcc {
namespace {

using Kind = Stmt::Kind;

std::string declarator(const Variable& variable) {
  const std::string& type = variable.type.name;
  const bool plain = type.find_first_of("[(") == std::string::npos;
  const bool constant = variable.constant && variable.type.kind != Type::Kind::pointer;
  return fmt::format("{}{}{} {}", variable.is_static ? "static " : "", constant ? "const " : "",
                     plain ? type : "std::type_identity_t<" + type + ">", variable.name);
}

std::string initialiser(const Stmt& stmt) {
  if (!stmt.value) return "";
  const bool kept_as_pointer = stmt.value->type.reference && !stmt.variable->type.reference;
  return fmt::format(fmt::runtime(kept_as_pointer ? " = tw::pointer_to({})" : " = {}"),
                     text_of(*stmt.value));
}

bool declares(const Block& block) {
  return std::ranges::any_of(block, [](const Stmt& stmt) {
    return stmt.variable != nullptr || (stmt.kind == Kind::block && declares(stmt.body));
  });
}

/// The labels that `break` and `continue` would lead to.
struct Exits {
  Label by_break;
  Label by_continue;
};

class Printer {
 public:
  /// `gotos` are the labels that need printing, as another printer found them.
  Printer(bool line_marks, std::set<Label> gotos)
      : line_marks_(line_marks), gotos_(std::move(gotos)) {}

  void function(const Function& function) {
    std::vector<std::string> parameters;
    for (const Variable* each : function.parameters) parameters.push_back(declarator(*each));
    line(function.where, fmt::format("static {} {}({}) {{", function.result_type, function.name,
                                     fmt::join(parameters, ", ")));
    nested(function.body, {});
    if (const ExprPtr& result = function.result) {
      // A variable that is returned by its name is built in the caller's place.
      line(last_, "  return " + text_of(result->moved ? *use(*result->variable) : *result) + ";");
    }
    line({}, "}");
  }

  const std::string& text() const { return text_; }
  const std::set<Label>& gotos_found() const { return found_; }

 private:
  void line(const Where& where, const std::string& code) {
    if (line_marks_ && where.line != 0 && (where.line != next_line_ || where.file != last_.file)) {
      text_ += fmt::format("#line {}{}\n", where.line,
                           where.file == last_.file ? "" : " " + quoted_text(where.file));
      next_line_ = where.line;
    }
    if (where.line != 0) last_ = where;
    text_ += std::string(2 * depth_, ' ') + code + '\n';
    ++next_line_;
  }

  void nested(const Block& block, const Exits& exits) {
    ++depth_;
    statements(block, exits);
    --depth_;
  }

  /// `crossed` if a goto may lead past the end of these statements without leaving their scope.
  void statements(const Block& block, const Exits& exits, bool crossed = false) {
    std::size_t last_target = 0;
    for (std::size_t i = 0; i < block.size(); ++i) {
      walk(block[i], [&](const Stmt& stmt) {
        if (stmt.kind == Kind::label && gotos_.contains(stmt.label)) last_target = i;
      });
    }
    for (std::size_t i = 0; i < block.size(); ++i) {
      const bool labelled = i + 1 < block.size() && block[i + 1].kind == Kind::label;
      statement(block[i], exits, labelled ? block[i + 1].label : "", crossed || i < last_target);
    }
  }

  void statement(const Stmt& stmt, const Exits& exits, const Label& after, bool crossed) {
    if (stmt.kind == Kind::block && (!crossed || !declares(stmt.body))) {
      statements(stmt.body, exits, crossed);  // names are unique, so only a goto minds the scope
    } else if (stmt.kind == Kind::block) {
      line({}, "{");
      nested(stmt.body, exits);
      line({}, "}");
    } else if (stmt.kind == Kind::choice) {
      stmt.is_switch() ? cases(stmt, {after, exits.by_continue}) : if_chain(stmt, exits, "");
    } else if (stmt.kind == Kind::loop) {
      const bool labelled = !stmt.body.empty() && stmt.body.back().kind == Kind::label;
      line(stmt.where, head_text(stmt) + " {");
      nested(stmt.body, {after, labelled ? stmt.body.back().label : ""});
      line({}, "}");
    } else if (stmt.kind == Kind::label) {
      if (gotos_.contains(stmt.label)) line({}, stmt.label + ":;");
    } else if (stmt.kind == Kind::jump) {
      line(stmt.where, jump_text(stmt, exits) + ";");
    } else if (crossed && stmt.variable != nullptr && stmt.variable->generated && stmt.value) {
      // A goto may cross a declaration only if it has no initialiser.
      line(stmt.where, fmt::format("{}; {}{};", declarator(*stmt.variable), stmt.variable->name,
                                   initialiser(stmt)));
    } else {
      line(stmt.where, head_text(stmt) + ";");
    }
  }

  std::string jump_text(const Stmt& stmt, const Exits& exits) {
    if (stmt.label == exits.by_break) return "break";
    if (stmt.label == exits.by_continue) return "continue";
    found_.insert(stmt.label);
    return head_text(stmt);
  }

  void if_chain(const Stmt& stmt, const Exits& exits, const std::string& lead) {
    const Block& otherwise = stmt.arms[1].body;
    if (stmt.arms[0].body.empty() && !otherwise.empty()) {
      return if_chain(branch(stmt.where, unary("!", stmt.value), otherwise), exits, lead);
    }
    line(stmt.where, lead + head_text(stmt) + " {");
    nested(stmt.arms[0].body, exits);
    if (otherwise.size() == 1 && otherwise[0].kind == Kind::choice && !otherwise[0].is_switch()) {
      return if_chain(otherwise[0], exits, "} else ");
    }
    if (!otherwise.empty()) {
      line({}, "} else {");
      nested(otherwise, exits);
    }
    line({}, "}");
  }

  void cases(const Stmt& stmt, const Exits& exits) {
    line(stmt.where, head_text(stmt) + " {");
    ++depth_;
    for (const Arm& arm : stmt.arms) {
      const std::string head = labels_of(arm);
      if (arm.body.empty()) {
        line({}, head + "break;");
        continue;
      }
      line({}, head + "{");
      nested(arm.body, exits);
      if (may_fall_through(arm.body)) line({}, "  break;");
      line({}, "}");
    }
    --depth_;
    line({}, "}");
  }

  bool line_marks_;
  std::set<Label> gotos_;
  std::set<Label> found_;
  std::string text_;
  std::size_t depth_ = 1;
  Where last_;
  unsigned next_line_ = 0;
};

}  // namespace

std::string labels_of(const Arm& arm) {
  std::string text;
  for (const ExprPtr& value : arm.cases)
    text += value ? "case " + text_of(*value) + ": " : "default: ";
  return text;
}

std::string head_text(const Stmt& stmt) {
  if (stmt.variable != nullptr) return declarator(*stmt.variable) + initialiser(stmt);
  switch (stmt.kind) {
    case Kind::assign:
      if (!stmt.value) return text_of(*unary(stmt.op, stmt.target));
      if (stmt.target->kind == Expr::Kind::conditional) {
        return fmt::format("({}) {} {}", text_of(*stmt.target), stmt.op, text_of(*stmt.value));
      }
      return fmt::format("{} {} {}", text_of(*stmt.target), stmt.op, text_of(*stmt.value));
    case Kind::choice:
      return fmt::format("{} ({})", stmt.is_switch() ? "switch" : "if", text_of(*stmt.value));
    case Kind::loop:
      return fmt::format("while ({})", stmt.value ? text_of(*stmt.value) : "true");
    case Kind::label:
      return stmt.label + ":";
    case Kind::jump:
      return "goto " + stmt.label;
    default:
      return stmt.op + text_of(*stmt.value);
  }
}

std::string text_of(const Function& function, bool line_marks) {
  Printer draft(false, {});
  draft.function(function);
  Printer printer(line_marks, draft.gotos_found());
  printer.function(function);
  return printer.text();
}

}  // namespace tw::rcc
