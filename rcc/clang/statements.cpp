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
  if (isa<clang::BreakStmt>(stmt)) return emit(jump(where(*stmt), breaks_.back()));
  if (isa<clang::ContinueStmt>(stmt)) return emit(jump(where(*stmt), continues_.back()));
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
    const auto* compound = llvm::dyn_cast_or_null<clang::CompoundStmt>(stmt);
    if (compound == nullptr) return statement(stmt);
    for (const clang::Stmt* child : compound->body()) statement(child);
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
    declared =
        declared.getNonReferenceType();  // it keeps a temporary alive, so it may as well be it
    first = first->operands[0];
  }
  const Variable& variable = variable_for(decl, declared);
  if (first && !out_->empty() && first->variable != nullptr && first->variable->generated &&
      (out_->back().kind == Stmt::Kind::call || first->moved) &&
      out_->back().variable == first->variable) {
    out_->back().variable = &variable;
  } else {
    emit(declare(translation_.spelling.where(decl.getLocation()), variable, first));
  }
}

/// Each mode's code has its own copy of the variable, so all must give it the same value.
ExprPtr Lowering::static_value(const clang::VarDecl& decl, const clang::Stmt& source) {
  const std::string name = "the static variable " + plain_name(decl);
  if (!decl.getType().getNonReferenceType().isConstant(translation_.context)) {
    refuse(source, name + " outlives the event, and no rollback restores it",
           "move it into State, or make it const");
  }
  const clang::Expr* initial = initial_value(decl);
  if (initial == nullptr) return nullptr;
  if (names_a_local(*initial, translation_.context)) {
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
    const bool taken = stmt.getCond()->EvaluateKnownConstInt(translation_.context) != 0;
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
  std::set<const clang::SwitchCase*> deeper;
  for (const auto* label = stmt.getSwitchCaseList(); label != nullptr;
       label = label->getNextSwitchCase()) {
    source_labels_[label] = labels_.fresh("next_case");
    deeper.insert(label);
  }
  breaks_.push_back(labels_.fresh("after_switch"));
  const auto* compound = dyn_cast<clang::CompoundStmt>(stmt.getBody());
  std::vector<Arm>& arms = choice.arms;
  for (const clang::Stmt* child :
       compound != nullptr
           ? std::vector<const clang::Stmt*>(compound->body_begin(), compound->body_end())
           : std::vector<const clang::Stmt*>{stmt.getBody()}) {
    if (isa<clang::SwitchCase>(child)) {
      if (!arms.empty()) arms.back().body.push_back(jump(where(*child), source_labels_[child]));
      arms.push_back({{place_label(where(*child), source_labels_[child])}});
    }
    while (const auto* label = dyn_cast<clang::SwitchCase>(child)) {
      child = label->getSubStmt();
      arms.back().cases.push_back(case_value(*label));
      deeper.erase(label);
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
  for (const auto* label = stmt.getSwitchCaseList(); label != nullptr;
       label = label->getNextSwitchCase()) {
    if (deeper.contains(label))
      arms.insert(arms.begin(),
                  {{jump(where(*label), source_labels_[label])}, {case_value(*label)}});
  }
  if (llvm::none_of(arms, [](const Arm& arm) { return llvm::is_contained(arm.cases, nullptr); })) {
    arms.push_back({{}, {nullptr}});
  }
  emit(std::move(choice));
  emit(place_label(end_of(stmt), breaks_.back()));
  breaks_.pop_back();
}

}  // namespace tw::rcc
