// Names, parts of objects, conversions and lists.
#include <clang/AST/RecordLayout.h>

#include "rcc/clang/lowering.hpp"
#include "rcc/print/printer.hpp"

namespace tw::rcc {
namespace {

/// What Clang wraps round an expression without changing it, or null.
const clang::Expr* unwrapped(const clang::Expr& expr) {
  if (const auto* wrap = dyn_cast<clang::ParenExpr>(&expr)) return wrap->getSubExpr();
  if (const auto* wrap = dyn_cast<clang::FullExpr>(&expr)) return wrap->getSubExpr();
  if (const auto* wrap = dyn_cast<clang::CXXBindTemporaryExpr>(&expr)) return wrap->getSubExpr();
  if (const auto* wrap = dyn_cast<clang::CXXDefaultArgExpr>(&expr)) return wrap->getExpr();
  if (const auto* wrap = dyn_cast<clang::CXXDefaultInitExpr>(&expr)) return wrap->getExpr();
  if (const auto* wrap = dyn_cast<clang::SubstNonTypeTemplateParmExpr>(&expr))
    return wrap->getReplacement();
  if (const auto* wrap = dyn_cast<clang::CXXRewrittenBinaryOperator>(&expr))
    return wrap->getSemanticForm();
  if (const auto* wrap = dyn_cast<clang::PredefinedExpr>(&expr)) return wrap->getFunctionName();
  const auto* list = dyn_cast<clang::InitListExpr>(&expr);
  return list != nullptr && list->isTransparent() ? list->getInit(0) : nullptr;
}

/// An item that the braces leave out.
bool is_left_out(const clang::Expr* item) {
  const auto* list = dyn_cast<clang::InitListExpr>(item);
  return isa<clang::ImplicitValueInitExpr, clang::CXXDefaultInitExpr>(item) ||
         (list != nullptr && !list->isExplicit() && llvm::all_of(list->inits(), is_left_out));
}

/// Whether the braces leave a member to an initialiser that may read or write something.
bool leaves_work(const clang::InitListExpr& list, const clang::ASTContext& context) {
  const auto works = [&](const clang::Expr* item) {
    const auto* inner = dyn_cast<clang::InitListExpr>(item);
    return inner != nullptr ? leaves_work(*inner, context)
                            : isa<clang::CXXDefaultInitExpr>(item) && !item->isEvaluatable(context);
  };
  const clang::Expr* filler = list.getArrayFiller();
  return llvm::any_of(list.inits(), works) ||
         (filler != nullptr && !isa<clang::ImplicitValueInitExpr>(filler) &&
          !filler->isEvaluatable(context));
}

}  // namespace

ExprPtr Lowering::value(const clang::Expr* expr) {
  const auto nested = nest(*expr);
  ExprPtr result;
  if (const auto* full = dyn_cast<clang::ExprWithCleanups>(expr)) {
    full_expression([&] { result = value(full->getSubExpr()); });
    return result;
  }
  if (const auto* rewritten = dyn_cast<clang::CXXRewrittenBinaryOperator>(expr)) {
    if (ExprPtr comparison = iterator_comparison(*rewritten)) return comparison;
  }
  if (const clang::Expr* inner = unwrapped(*expr)) return value(inner);
  if (is_closure(expr->getType())) return closure(*expr);
  result = value_of_kind(*expr);
  clang::Expr::EvalResult known;
  if (result && !result->constant && expr->isPRValue() &&
      expr->getType()->isIntegralOrEnumerationType() && expr->isIntegerConstantExpr(context_) &&
      expr->EvaluateAsInt(known, context_)) {
    Expr marked = *result;
    marked.constant = spelling_.integer(known.Val.getInt(), expr->getType())->constant;
    return make(std::move(marked));
  }
  return result;
}

ExprPtr Lowering::value_of_kind(const clang::Expr& expr) {
  if (const auto* e = dyn_cast<clang::DeclRefExpr>(&expr)) return named(*e->getDecl(), expr);
  if (const auto* e = dyn_cast<clang::MemberExpr>(&expr)) return member(*e);
  if (const auto* e = dyn_cast<clang::CastExpr>(&expr)) return converted(*e);
  if (const auto* e = dyn_cast<clang::UnaryOperator>(&expr)) return unary_operator(*e, true);
  if (const auto* e = dyn_cast<clang::BinaryOperator>(&expr)) return binary_operator(*e, true);
  if (const auto* e = dyn_cast<clang::ConditionalOperator>(&expr)) return conditional(*e, false);
  if (const auto* e = dyn_cast<clang::CallExpr>(&expr)) return called(*e, true);
  if (const auto* e = dyn_cast<clang::CXXConstructExpr>(&expr)) return constructed(*e);
  if (const auto* e = dyn_cast<clang::InitListExpr>(&expr)) return listed(*e);
  if (const auto* e = dyn_cast<clang::FloatingLiteral>(&expr)) return constant(*e);
  if (const auto* e = dyn_cast<clang::ArraySubscriptExpr>(&expr)) {
    const auto parts = unordered(
        where(expr), {[&] { return value(e->getBase()); }, [&] { return value(e->getIdx()); }});
    return element(parts[0]->kind == Expr::Kind::decay ? parts[0]->operands[0] : parts[0], parts[1],
                   expr.getType());
  }
  if (const auto* e = dyn_cast<clang::MaterializeTemporaryExpr>(&expr)) return materialised(*e);
  if (const auto* e = dyn_cast<clang::CXXStdInitializerListExpr>(&expr)) {
    const ExprPtr items = value(e->getSubExpr());
    return make(
        {Expr::Kind::list, type(expr.getType()), type(expr.getType()).name, items->operands});
  }
  if (const auto* e = dyn_cast<clang::StringLiteral>(&expr);
      e != nullptr && e->getCharByteWidth() == 1) {
    return make({Expr::Kind::global, type(expr.getType()), quoted_text(e->getString().str())});
  }
  if (isa<clang::CXXThisExpr>(expr) && self_) return address_of(self_);
  if (isa<clang::CXXNullPtrLiteralExpr, clang::GNUNullExpr>(expr))
    return literal("nullptr", type(expr.getType()));
  if (isa<clang::ImplicitValueInitExpr, clang::CXXScalarValueInitExpr>(expr)) {
    const Type& own = type(expr.getType());
    if (expr.getType()->isScalarType())
      return cast(own, literal(own.kind == Type::Kind::pointer ? "nullptr" : "0"));
    return make({Expr::Kind::list, own, own.kind == Type::Kind::array ? "" : own.name});
  }
  return constant(expr);
}

ExprPtr Lowering::materialised(const clang::MaterializeTemporaryExpr& expr) {
  ExprPtr inner = value(expr.getSubExpr());
  if (inner->variable != nullptr && inner->variable->generated) return use(*inner->variable);
  // The analysis follows pointers only through variables.
  if ((inner->type.holds_pointers || naming_temporaries_) &&
      inner->type.kind != Type::Kind::array) {
    const Variable& named = temporary(inner->type);
    emit(declare(where(expr), named, inner));
    return use(named);
  }
  ++unnamed_temporaries_;
  return is_place(*inner) ? cast(inner->type, inner)
                          : inner;  // a copy must not become the original
}

ExprPtr Lowering::constant(const clang::Expr& expr) {
  if (llvm::APFloat real(0.0); expr.getType()->isRealFloatingType() &&
                               expr.EvaluateAsFloat(real, context_) && real.isFinite()) {
    return spelling_.real(real, expr.getType());
  }
  clang::Expr::EvalResult known;
  if (!expr.getType()->isIntegralOrEnumerationType() || !expr.EvaluateAsInt(known, context_)) {
    unsupported(expr);
  }
  return spelling_.integer(known.Val.getInt(), expr.getType());
}

ExprPtr Lowering::named(const clang::ValueDecl& decl, const clang::Expr& source) {
  if (const auto* part = dyn_cast<clang::BindingDecl>(&decl)) return value(part->getBinding());
  const clang::QualType object = decl.getType().getNonReferenceType();
  if (const auto local = locals_.find(&decl); local != locals_.end()) {
    return local->second->type.reference ? deref(local->second, type(object)) : local->second;
  }
  const std::string name = spelling_.name(decl);
  const auto* owner = dyn_cast<clang::TagDecl>(decl.getDeclContext());
  require_name(owner == nullptr || !is_nameless(type_of(*owner)), source);
  if (isa<clang::EnumConstantDecl>(decl)) return literal(name, type(object));
  const auto* variable = dyn_cast<clang::VarDecl>(&decl);
  if (variable != nullptr && variable->isLocalVarDecl()) {  // of the function around a lambda
    if (variable->isUsableInConstantExpressions(context_)) return constant(source);
    refuse(source, "a lambda cannot share the static variable " + plain_name(decl) + " here",
           "declare it inside the lambda, or in the model");
  }
  if (variable == nullptr || !variable->hasGlobalStorage() || variable->isStaticLocal()) {
    refuse(source, "rcc cannot follow a pointer to " + plain_name(decl),
           isa<clang::FunctionDecl>(decl) ? "call it directly, or pass a lambda"
                                          : "name the member directly");
  }
  const auto* instance = dyn_cast<clang::VarTemplateSpecializationDecl>(variable);
  require_name(instance == nullptr || !has_nameless(instance->getTemplateArgs().asArray()), source);
  Expr global{Expr::Kind::global, type(object), name + spelling_.template_arguments(*variable)};
  global.unstable = !object.isConstant(context_);
  return make(std::move(global));
}

ExprPtr Lowering::member(const clang::MemberExpr& expr) {
  const auto* field = dyn_cast<clang::FieldDecl>(expr.getMemberDecl());
  if (field == nullptr) {
    discard(expr.getBase());
    return named(*expr.getMemberDecl(), expr);
  }
  ExprPtr object = value(expr.getBase());
  if (expr.isArrow()) object = deref(object, type(expr.getBase()->getType()->getPointeeType()));
  Expr part{Expr::Kind::member, type(field->getType()), plain_name(*field), {object}};
  part.bit_field = field->isBitField();
  part.step = {context_.getFieldOffset(field),
               part.bit_field ? field->getBitWidth()->EvaluateKnownConstInt(context_).getZExtValue()
                              : part.type.bits};
  part.step.shared = field->getParent()->isUnion();
  const ExprPtr result = make(std::move(part));
  return result->type.reference ? deref(result, type(expr.getType())) : result;
}

ExprPtr Lowering::element(const ExprPtr& array, const ExprPtr& subscript, clang::QualType item) {
  Expr expr{Expr::Kind::index, type(item), {}, {array, subscript}};
  if (subscript->kind == Expr::Kind::cast && subscript->operand().constant == subscript->constant &&
      subscript->constant) {
    expr.operands[1] = subscript->operands[0];
  }
  if (array->type.kind != Type::Kind::pointer && expr.type.bits != 0)
    expr.length = array->type.bits / expr.type.bits;
  return make(std::move(expr));
}

ExprPtr Lowering::converted(const clang::CastExpr& expr) {
  const clang::Expr* source = expr.getSubExpr();
  const bool written = isa<clang::ExplicitCastExpr>(expr);
  const Type& to = type(expr.getType());
  switch (expr.getCastKind()) {
    case clang::CK_LValueToRValue:
      if (const auto* choice = dyn_cast<clang::ConditionalOperator>(source->IgnoreParens()))
        return conditional(*choice, true);
      return value(source);
    case clang::CK_ConstructorConversion:
    case clang::CK_UserDefinedConversion:
      return value(source);
    case clang::CK_DerivedToBase:
    case clang::CK_UncheckedDerivedToBase:
      return base_of(expr);
    case clang::CK_ArrayToPointerDecay: {
      Expr decayed{Expr::Kind::decay, to, {}, {value(source)}};
      decayed.step = {0, type(expr.getType()->getPointeeType()).bits, true};
      return make(std::move(decayed));
    }
    case clang::CK_FunctionToPointerDecay:
      return value(source);  // which refuses it
    case clang::CK_LValueToRValueBitCast:
    case clang::CK_IntegralToPointer:
    case clang::CK_Dynamic:
      refuse(expr, "rcc cannot follow this conversion",
             "use std::bit_cast for values, and an index in place of a pointer");
    default:
      break;
  }

  const clang::CastKind kind = expr.getCastKind();
  const bool reinterprets = kind == clang::CK_LValueBitCast || kind == clang::CK_BaseToDerived ||
                            kind == clang::CK_PointerToIntegral ||
                            (kind == clang::CK_BitCast && !expr.getType()->isVoidPointerType());
  ExprPtr operand = value(source);
  if (expr.isGLValue() && (!written || !is_place(*operand))) return operand;
  if (kind == clang::CK_NoOp && (operand->moved || (!written && !to.holds_pointers)))
    return operand;
  const clang::QualType pointer =
      expr.isGLValue() ? context_.getPointerType(expr.getType()) : expr.getType();
  Expr result = *cast(type(pointer), expr.isGLValue() ? address_of(operand) : operand);
  if (reinterprets || (written && pointer->isPointerType())) result.text = "";  // in brackets
  result.unstable = reinterprets;
  // A bit-field is promoted by its width, which a variable that stands for it does not have.
  result.implicit = !written && (source->getSourceBitField() == nullptr || operand->bit_field);
  if (kind == clang::CK_NoOp && written && operand->kind == Expr::Kind::cast && operand->implicit)
    return typed(operand);
  if (kind == clang::CK_NoOp && operand->kind == Expr::Kind::list && !operand->text.empty())
    return operand;
  return expr.isGLValue() ? deref(make(std::move(result)), to) : make(std::move(result));
}

ExprPtr Lowering::base_of(const clang::CastExpr& expr) {
  clang::QualType derived = expr.getSubExpr()->getType();
  const bool by_pointer = derived->isPointerType();
  if (by_pointer) derived = derived->getPointeeType();
  ExprPtr object =
      by_pointer ? deref(value(expr.getSubExpr()), type(derived)) : value(expr.getSubExpr());
  for (const clang::CXXBaseSpecifier* base : expr.path()) {
    if (base->isVirtual()) unsupported(expr);
    const auto& layout = context_.getASTRecordLayout(derived->getAsRecordDecl());
    derived = base->getType();
    Expr part{Expr::Kind::member, type(derived), type(derived).name, {object}};
    part.implicit = true;
    part.step = {8 * static_cast<std::uint64_t>(
                         layout.getBaseClassOffset(derived->getAsCXXRecordDecl()).getQuantity()),
                 part.type.bits};
    object = make(std::move(part));
  }
  return by_pointer ? address_of(object) : object;
}

ExprPtr Lowering::listed(const clang::InitListExpr& expr) {
  const Type& own = type(expr.getType());
  if (expr.getType()->isScalarType())
    return cast(own, expr.getNumInits() == 0 ? number(0) : value(expr.getInit(0)));
  require_plain_end(expr.getType(), expr);
  const clang::FieldDecl* chosen = expr.getInitializedFieldInUnion();
  if (chosen != nullptr && chosen->getFieldIndex() != 0) {
    refuse(expr, "rcc does not translate a union that starts as a later member",
           "assign to that member");
  }
  if (leaves_work(expr, context_)) {
    refuse(expr, "the braces leave a member to an initialiser that is not a constant",
           "give that member its value here");
  }
  llvm::ArrayRef<clang::Expr*> items = expr.inits();
  while (!items.empty() && is_left_out(items.back())) items = items.drop_back();
  std::vector<Operand> operands;
  for (const clang::Expr* item : items) {
    operands.emplace_back([this, item] {
      if (!item->isGLValue() || isa<clang::StringLiteral>(item)) return typed(value(item));
      return bind(*item, context_.getLValueReferenceType(item->getType()));
    });
  }
  const clang::RecordDecl* record = expr.getType()->getAsRecordDecl();
  const bool named = record != nullptr && !record->isAnonymousStructOrUnion();
  const ExprPtr list =
      make({Expr::Kind::list, own, named ? own.name : "", in_order(where(expr), operands)});
  return named ? once(where(expr), list) : list;
}

/// What initialises a variable or a parameter of that type.
ExprPtr Lowering::bind(const clang::Expr& expr, clang::QualType declared) {
  const ExprPtr result = value(&expr);
  return declared->isReferenceType() && result->kind != Expr::Kind::closure
             ? refer(result, declared)
             : result;
}

ExprPtr Lowering::refer(const ExprPtr& object, clang::QualType reference) {
  const bool moved = reference->isRValueReferenceType() && is_place(*object);
  Expr address{Expr::Kind::address,
               type(reference),
               moved ? "std::move" : "",
               {is_place(*object) ? object : typed(object)}};
  address.implicit = true;
  return make(std::move(address));
}

}  // namespace tw::rcc
