#include "rcc/clang/lowering.hpp"

namespace tw::rcc {
namespace {

/// Null if the variable starts with no value.
const clang::Expr* initial_value(const clang::VarDecl& decl) {
  const auto* made = llvm::dyn_cast_or_null<clang::CXXConstructExpr>(decl.getInit());
  const bool left_alone = made != nullptr && made->getNumArgs() == 0 &&
                          made->getConstructor()->isTrivial() &&
                          !made->requiresZeroInitialization();
  return left_alone ? nullptr : decl.getInit();
}

/// Those between its braces, or else itself.
std::vector<const clang::Stmt*> statements_in(const clang::Stmt* body) {
  const auto* compound = llvm::dyn_cast_or_null<clang::CompoundStmt>(body);
  if (compound == nullptr) return {body};
  return {compound->body_begin(), compound->body_end()};
}

/// One that is neither static nor a constant. A lambda names only what it captures.
bool names_a_local(const clang::Stmt& stmt, const clang::ASTContext& context) {
  const auto does = [&](const clang::Stmt* part) {
    return part != nullptr && names_a_local(*part, context);
  };
  if (const auto* lambda = dyn_cast<clang::LambdaExpr>(&stmt))
    return llvm::any_of(lambda->capture_inits(), does);
  const auto* name = dyn_cast<clang::DeclRefExpr>(&stmt);
  if (name == nullptr) return llvm::any_of(stmt.children(), does);
  const auto* variable = dyn_cast<clang::VarDecl>(name->getDecl());
  return isa<clang::BindingDecl>(name->getDecl()) ||
         (variable != nullptr && variable->hasLocalStorage() &&
          !variable->isUsableInConstantExpressions(context));
}

}  // namespace

void Lowering::statement(const clang::Stmt* stmt) {
  if (stmt == nullptr || isa<clang::NullStmt>(stmt)) return;
  const auto nested = nest(*stmt);
  const auto place = [&](const Label& label, const clang::Stmt* next) {
    emit(place_label(where(*stmt), label));
    statement(next);
  };
  // A scope of its own lets a goto cross what the statement declares.
  const auto scoped = [&](const std::function<void()>& action) {
    Block block = capture(action);
    const bool declares =
        llvm::any_of(block, [](const Stmt& each) { return each.variable != nullptr; });
    declares ? emit(scope(std::move(block))) : append(*out_, std::move(block));
  };

  if (const auto* expr = dyn_cast<clang::Expr>(stmt)) return scoped([&] { discard(expr); });
  if (const auto* compound = dyn_cast<clang::CompoundStmt>(stmt))
    return scoped([&] { append(*out_, block_of(compound)); });
  if (const auto* decl = dyn_cast<clang::DeclStmt>(stmt)) return declaration(*decl);
  if (const auto* choice = dyn_cast<clang::IfStmt>(stmt)) {
    return choice->hasInitStorage() || choice->hasVarStorage() ? scoped([&] { if_else(*choice); })
                                                               : if_else(*choice);
  }
  if (const auto* choice = dyn_cast<clang::SwitchStmt>(stmt))
    return scoped([&] { switch_on(*choice); });
  if (isa<clang::WhileStmt, clang::DoStmt, clang::ForStmt, clang::CXXForRangeStmt>(stmt)) {
    return scoped([&] { any_loop(*stmt); });
  }
  if (isa<clang::BreakStmt>(stmt)) return emit(jump(where(*stmt), break_));
  if (isa<clang::ContinueStmt>(stmt)) return emit(jump(where(*stmt), continue_));
  if (const auto* exit = dyn_cast<clang::ReturnStmt>(stmt)) return return_from(*exit);
  if (const auto* go = dyn_cast<clang::GotoStmt>(stmt))
    return emit(jump(where(*stmt), label_for(*go->getLabel())));
  if (const auto* label = dyn_cast<clang::LabelStmt>(stmt))
    return place(label_for(*label->getDecl()), label->getSubStmt());
  if (const auto* label = dyn_cast<clang::SwitchCase>(stmt))
    return place(source_labels_.at(label), label->getSubStmt());
  if (const auto* marked = dyn_cast<clang::AttributedStmt>(stmt))
    return statement(marked->getSubStmt());
  unsupported(*stmt);
}

Block Lowering::block_of(const clang::Stmt* stmt) {
  return capture([&] {
    for (const clang::Stmt* child : statements_in(stmt)) statement(child);
  });
}

Label Lowering::label_for(const clang::LabelDecl& decl) {
  Label& label = source_labels_[decl.getStmt()];
  if (label.empty()) label = labels_.fresh(plain_name(decl));
  return label;
}

void Lowering::declaration(const clang::DeclStmt& stmt) {
  for (const clang::Decl* decl : stmt.decls()) {
    require_name(!isa<clang::TagDecl>(decl), stmt);
    const auto* variable = dyn_cast<clang::VarDecl>(decl);
    if (variable == nullptr || variable->hasExternalStorage()) continue;
    define(*variable, stmt);
    if (const auto* whole = dyn_cast<clang::DecompositionDecl>(decl)) {
      for (const clang::BindingDecl* part : whole->bindings()) {
        if (part->getHoldingVar() != nullptr) define(*part->getHoldingVar(), stmt);
      }
    }
  }
}

void Lowering::define(const clang::VarDecl& decl, const clang::Stmt& source) {
  clang::QualType declared = decl.getType();
  const clang::Expr* initial = initial_value(decl);
  if (is_closure(declared) && initial != nullptr) {
    const ExprPtr captures = value(initial);
    locals_[&decl] = captures;
    return;
  }
  if (declared->isVariablyModifiedType()) {
    refuse(source, plain_name(decl) + " has no fixed size", "make it a std::vector");
  }
  require_plain_end(declared, source);
  ExprPtr first = decl.isStaticLocal() ? static_value(decl, source)
                  : initial != nullptr ? bind(*initial, declared)
                                       : nullptr;
  if (declared->isReferenceType() && !is_place(first->operand())) {
    // It keeps a temporary alive, so it may as well be it.
    declared = declared.getNonReferenceType();
    first = first->operands[0];
  }
  const Variable& variable = variable_for(decl, declared);
  if (first && !out_->empty() && first->variable != nullptr && first->variable->generated &&
      (out_->back().kind == Stmt::Kind::call || first->moved) &&
      out_->back().variable == first->variable) {
    out_->back().variable = &variable;
  } else {
    emit(declare(spelling_.where(decl.getLocation()), variable, first));
  }
}

/// Each mode's code has its own copy of the variable, so all must give it the same value.
ExprPtr Lowering::static_value(const clang::VarDecl& decl, const clang::Stmt& source) {
  const std::string name = "the static variable " + plain_name(decl);
  if (!decl.getType().getNonReferenceType().isConstant(context_)) {
    refuse(source, name + " outlives the event, and no rollback restores it",
           "move it into State, or make it const");
  }
  const clang::Expr* initial = initial_value(decl);
  if (initial == nullptr) return nullptr;
  if (names_a_local(*initial, context_)) {
    refuse(source, name + " takes its value from whichever event runs first", "leave out `static`");
  }
  ExprPtr first;
  if (!capture([&] { first = bind(*initial, decl.getType()); }).empty()) {
    refuse(source, name + " has an initialiser with effects",
           "make it a member of the model, and set it in prepare");
  }
  return first;
}

void Lowering::return_from(const clang::ReturnStmt& stmt) {
  if (result_type_->isVoidType()) {
    if (stmt.getRetValue() != nullptr) statement(stmt.getRetValue());
  } else if (&stmt == only_return_) {
    function_.result = bind(*stmt.getRetValue(), result_type_);
  } else {
    const ExprPtr result = bind(*stmt.getRetValue(), result_type_);
    emit(assign(where(stmt), use(*result_), "=",
                result_type_->isReferenceType() ? address_of(result->operands[0]) : result));
  }
  if (&stmt != only_return_) emit(jump(where(stmt), end_));
}

void Lowering::if_else(const clang::IfStmt& stmt) {
  statement(stmt.getInit());
  statement(stmt.getConditionVariableDeclStmt());
  if (stmt.isConstexpr()) {
    const bool taken = stmt.getCond()->EvaluateKnownConstInt(context_) != 0;
    return statement(taken ? stmt.getThen() : stmt.getElse());
  }
  const ExprPtr condition = value(stmt.getCond());
  Block then = block_of(stmt.getThen());
  emit(branch(where(stmt), condition, std::move(then), block_of(stmt.getElse())));
}

ExprPtr Lowering::case_value(const clang::SwitchCase& label) {
  const auto* one = dyn_cast<clang::CaseStmt>(&label);
  if (one == nullptr) return nullptr;
  if (one->caseStmtIsGNURange()) unsupported(label);
  const auto* name = dyn_cast<clang::DeclRefExpr>(one->getLHS()->IgnoreParenImpCasts());
  return name != nullptr && isa<clang::EnumConstantDecl>(name->getDecl())
             ? value(name)
             : constant(*one->getLHS());
}

/// Each run of cases at the top of the body starts an arm, and falling into the next is a jump.
/// A case that is deeper gets an arm that jumps to it.
void Lowering::switch_on(const clang::SwitchStmt& stmt) {
  statement(stmt.getInit());
  statement(stmt.getConditionVariableDeclStmt());
  Stmt choice{Stmt::Kind::choice, where(stmt), value(stmt.getCond())};
  std::vector<const clang::SwitchCase*> deeper;
  for (const auto* each = stmt.getSwitchCaseList(); each != nullptr;
       each = each->getNextSwitchCase()) {
    source_labels_[each] = labels_.fresh("next_case");
    deeper.push_back(each);
  }
  const llvm::SaveAndRestore outer_break(break_, labels_.fresh("after_switch"));
  std::vector<Arm>& arms = choice.arms;
  for (const clang::Stmt* child : statements_in(stmt.getBody())) {
    if (isa<clang::SwitchCase>(child)) {
      if (!arms.empty()) arms.back().body.push_back(jump(where(*child), source_labels_[child]));
      arms.push_back({{place_label(where(*child), source_labels_[child])}});
    }
    while (const auto* label = dyn_cast<clang::SwitchCase>(child)) {
      child = label->getSubStmt();
      arms.back().cases.push_back(case_value(*label));
      std::erase(deeper, label);
    }
    for (Stmt& lowered : capture([&] { statement(child); })) {
      if (lowered.kind == Stmt::Kind::declare && !lowered.value) {
        emit(std::move(lowered));  // a later case may use it
      } else if (arms.empty()) {
        refuse(*child, "this statement comes before the first case", "move it out of the switch");
      } else {
        arms.back().body.push_back(std::move(lowered));
      }
    }
  }
  for (const clang::SwitchCase* label : deeper)
    arms.insert(arms.begin(), {{jump(where(*label), source_labels_[label])}, {case_value(*label)}});
  if (llvm::none_of(arms, [](const Arm& arm) { return llvm::is_contained(arm.cases, nullptr); })) {
    arms.push_back({{}, {nullptr}});
  }
  emit(std::move(choice));
  emit(place_label(end_of(stmt), break_));
}

/// Every loop becomes a while. A condition that has effects moves into the body.
void Lowering::repeat(const clang::Stmt& stmt, const Operand& condition,
                      const std::function<void()>& body, const std::function<void()>& step) {
  const llvm::SaveAndRestore outer_break(break_, labels_.fresh("after_loop"));
  const llvm::SaveAndRestore outer_continue(continue_, labels_.fresh("next_turn"));
  ExprPtr test;
  Block turn = capture([&] { test = condition(); });
  if (test && test->constant.value_or(0) != 0 && test->kind != Expr::Kind::call) test = nullptr;
  if (test && !turn.empty()) {
    turn.push_back(
        branch(where(stmt), std::exchange(test, nullptr), {}, {jump(where(stmt), break_)}));
  }
  turn.push_back(scope(capture(body)));
  turn.push_back(place_label(end_of(stmt), continue_));
  append(turn, capture(step));
  emit(loop(where(stmt), test, std::move(turn)));
  emit(place_label(end_of(stmt), break_));
}

Lowering::Operand Lowering::test_of(const clang::DeclStmt* variable, const clang::Expr* condition) {
  return [this, variable, condition] {
    statement(variable);
    return condition != nullptr ? value(condition) : nullptr;
  };
}

void Lowering::any_loop(const clang::Stmt& stmt) {
  const auto body_of = [&](const auto& source) {
    return [&] { append(*out_, block_of(source.getBody())); };
  };
  if (const auto* range = dyn_cast<clang::CXXForRangeStmt>(&stmt)) return range_loop(*range);
  if (const auto* counted = dyn_cast<clang::ForStmt>(&stmt)) {
    statement(counted->getInit());
    return repeat(stmt, test_of(counted->getConditionVariableDeclStmt(), counted->getCond()),
                  body_of(*counted), [&] { statement(counted->getInc()); });
  }
  if (const auto* plain = dyn_cast<clang::WhileStmt>(&stmt)) {
    return repeat(stmt, test_of(plain->getConditionVariableDeclStmt(), plain->getCond()),
                  body_of(*plain), [] {});
  }
  const auto& once = llvm::cast<clang::DoStmt>(stmt);
  repeat(stmt, test_of(nullptr, nullptr), body_of(once), [&] {
    const Where at = where(*once.getCond());
    const ExprPtr again = value(once.getCond());
    const Stmt leave = jump(at, break_);
    emit(again->constant == 0 ? leave : branch(at, again, {}, {leave}));
  });
}

/// Over an array it counts an index, which the reverse code can work out. Otherwise it is as C++
/// defines it.
void Lowering::range_loop(const clang::CXXForRangeStmt& stmt) {
  statement(stmt.getInit());
  statement(stmt.getRangeStmt());
  const auto& range = llvm::cast<clang::VarDecl>(*stmt.getRangeStmt()->getSingleDecl());
  const auto& begin = llvm::cast<clang::VarDecl>(*stmt.getBeginStmt()->getSingleDecl());
  const auto body = [&] {
    statement(stmt.getLoopVarStmt());
    append(*out_, block_of(stmt.getBody()));
  };
  const clang::QualType whole = range.getType().getNonReferenceType();
  if (!whole->isConstantArrayType() && std_name(whole) != "array") {
    statement(stmt.getBeginStmt());
    statement(stmt.getEndStmt());
    return repeat(stmt, test_of(nullptr, stmt.getCond()), body, [&] { statement(stmt.getInc()); });
  }

  const Variable& index = add_variable("i", type(context_.getSizeType()));
  emit(declare(where(stmt), index, spelling_.size(0)));
  const ExprPtr item =
      element(named(range, *stmt.getRangeInit()), use(index), begin.getType()->getPointeeType());
  locals_[&begin] = address_of(item);
  repeat(
      stmt, [&] { return binary(use(index), "<", spelling_.size(item->length)); }, body,
      [&] { emit(assign(where(stmt), use(index), "++")); });
}

}  // namespace tw::rcc
