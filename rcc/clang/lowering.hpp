// From Clang's tree to rcc's. Effects are taken out of expressions, in the order that C++ gives
// them.
#pragma once

#include <clang/AST/StmtCXX.h>
#include <llvm/Support/SaveAndRestore.h>

#include <functional>
#include <map>
#include <set>
#include <vector>

#include "rcc/clang/library.hpp"
#include "rcc/clang/spelling.hpp"
#include "rcc/clang/survey.hpp"
#include "rcc/tree/tree.hpp"

namespace tw::rcc {

/// What the functions of one program share.
struct Translation {
  const clang::ASTContext& context;
  Spelling spelling;
  Surveyor& surveyor;
  Program& program;
  std::map<const clang::FunctionDecl*, Function*> functions{};
  unsigned depth = 0;  // of the statements and expressions in hand, through all their callers
  Names lifted_names{};

  /// Lowers it on first use.
  Function& function(const clang::FunctionDecl& decl);
};

/// Fills in what the program says of its state. Throws Refusal, at `where` or at a member, for a
/// State that no rollback could restore.
void describe_state(clang::QualType state, const Where& where, Translation& translation);

/// A lambda that is written in a function, a struct that only inherits from such, or a reference to
/// either. Generated code cannot name the type, so it passes the captures in its place.
bool is_closure(clang::QualType type);

/// Whether it is a closure's operator(), or takes a closure.
bool is_lifted(const clang::FunctionDecl& function);

/// Lowers one function. Statements go to the block in hand, and an expression's value is returned.
class Lowering {
 public:
  static constexpr unsigned deepest = 1000;

  Lowering(Translation& translation, Function& function);

  void lower(const clang::FunctionDecl& definition);

 private:
  using Operand = std::function<ExprPtr()>;

  struct Call {
    const clang::FunctionDecl& callee;
    const clang::Expr& source;
    const clang::Expr* object;
    std::vector<const clang::Expr*> arguments;
  };

  // lowering.cpp
  llvm::SaveAndRestore<unsigned> nest(const clang::Stmt& stmt);
  Where where(const clang::Stmt& stmt) const;
  Where end_of(const clang::Stmt& stmt) const { return spelling_.where(stmt.getEndLoc()); }
  const Type& type(clang::QualType type) const { return spelling_.type(type); }
  const Type& pointer_to(clang::QualType object) { return type(context_.getPointerType(object)); }
  [[noreturn]] void refuse(const clang::Stmt& stmt, const std::string& reason,
                           const std::string& remedy) const;
  [[noreturn]] void unsupported(const clang::Stmt& stmt) const;
  void emit(Stmt stmt) { out_->push_back(std::move(stmt)); }
  Block capture(const std::function<void()>& action);
  void full_expression(const std::function<void()>& action);
  void require_plain_end(clang::QualType type, const clang::Stmt& source) const;
  void require_name(bool has_name, const clang::Stmt& source) const;
  void require_named_types(const clang::Stmt& body) const;
  void require_plain_moves(const clang::Stmt& body) const;
  clang::QualType object_type(const clang::CXXMethodDecl& method) const;
  void add_parameters(const clang::FunctionDecl& definition);
  void require_assignable(clang::QualType type, const clang::Stmt& source) const;
  Variable& add_variable(const std::string& name, const Type& type);
  const Variable& temporary(const Type& type);
  const Variable& variable_for(const clang::VarDecl& decl, clang::QualType type);
  ExprPtr snapshot(const Where& where, const ExprPtr& value);
  ExprPtr once(const Where& where, const ExprPtr& value);
  ExprPtr pin(const Where& where, const ExprPtr& place);
  std::vector<ExprPtr> unordered(const Where& where, const std::vector<Operand>& operands);
  std::vector<ExprPtr> in_order(const Where& where, const std::vector<Operand>& operands);

  // statements.cpp
  void statement(const clang::Stmt* stmt);
  Block block_of(const clang::Stmt* stmt);
  void declaration(const clang::DeclStmt& stmt);
  void define(const clang::VarDecl& decl, const clang::Stmt& source);
  ExprPtr static_value(const clang::VarDecl& decl, const clang::Stmt& source);
  void return_from(const clang::ReturnStmt& stmt);
  void if_else(const clang::IfStmt& stmt);
  void switch_on(const clang::SwitchStmt& stmt);
  ExprPtr case_value(const clang::SwitchCase& label);
  Label label_for(const clang::LabelDecl& decl);
  void repeat(const clang::Stmt& stmt, const Operand& condition, const std::function<void()>& body,
              const std::function<void()>& step);
  void any_loop(const clang::Stmt& stmt);
  void range_loop(const clang::CXXForRangeStmt& stmt);
  Operand test_of(const clang::DeclStmt* variable, const clang::Expr* condition);

  // expressions.cpp
  ExprPtr value(const clang::Expr* expr);
  ExprPtr value_of_kind(const clang::Expr& expr);
  ExprPtr materialised(const clang::MaterializeTemporaryExpr& expr);
  ExprPtr constant(const clang::Expr& expr);
  ExprPtr named(const clang::ValueDecl& decl, const clang::Expr& source);
  ExprPtr member(const clang::MemberExpr& expr);
  ExprPtr element(const ExprPtr& array, const ExprPtr& subscript, clang::QualType type);
  ExprPtr converted(const clang::CastExpr& expr);
  ExprPtr base_of(const clang::CastExpr& expr);
  ExprPtr listed(const clang::InitListExpr& expr);
  ExprPtr bind(const clang::Expr& expr, clang::QualType type);
  ExprPtr refer(const ExprPtr& object, clang::QualType reference);

  // operators.cpp
  void discard(const clang::Expr* expr);
  ExprPtr arithmetic_operand(const clang::Expr* operand);
  ExprPtr unary_operator(const clang::UnaryOperator& expr, bool used);
  ExprPtr binary_operator(const clang::BinaryOperator& expr, bool used);
  ExprPtr assignment(const clang::Expr& left, std::string op, const clang::Expr& right, bool used);
  ExprPtr short_circuit(const clang::BinaryOperator& expr);
  ExprPtr conditional(const clang::ConditionalOperator& expr, bool loaded);
  void stop(const clang::Expr& expr);

  // calls.cpp
  ExprPtr called(const clang::CallExpr& expr, bool used);
  ExprPtr constructed(const clang::CXXConstructExpr& expr);
  ExprPtr invoke(const Call& call, bool used);
  Expr call_text(const Call& call, bool visible);
  std::string name_in(const clang::CallExpr& source, const Expr& call);
  void keep_visible(const std::string& name, const clang::Stmt& source);
  ExprPtr array_member(const Call& call, Expr expr);
  ExprPtr inlined(const Call& call, const Expr& expr);
  ExprPtr argument_of(const clang::FunctionDecl& callee, const clang::Expr& argument,
                      unsigned index);
  ExprPtr as_expression(const Call& call, Expr expr);
  void translate(const Call& call, bool may_stay, Stmt& stmt);
  bool may_use_inverse(const clang::FunctionDecl& callee);
  ExprPtr as_statement(const Call& call, Stmt stmt, bool used);

  // closures.cpp
  ExprPtr closure(const clang::Expr& expr);
  ExprPtr captured_by(const clang::LambdaExpr& lambda);
  ExprPtr closure_parameter(clang::QualType type, bool binds);
  void pass_captures(const Call& call, Expr& expr);
  ExprPtr for_library(const clang::Expr& argument, const ExprPtr& captures);
  ExprPtr function_for_library(const clang::Expr& argument);

  // containers.cpp
  ExprPtr iterator(const clang::Expr& expr);
  ExprPtr iterator_operator(const clang::CXXOperatorCallExpr& expr, bool used);
  ExprPtr iterator_comparison(const clang::CXXRewrittenBinaryOperator& expr);
  void mark_access(const Call& call, Expr& expr);
  bool has_writing_callback(const clang::FunctionDecl& callee);
  Moves moves_of(const Call& call, bool visible);
  void mark_change(const Call& call, Expr& expr, Stmt& stmt);

  Translation& translation_;
  const clang::ASTContext& context_ = translation_.context;
  Spelling& spelling_ = translation_.spelling;
  Surveyor& surveyor_ = translation_.surveyor;
  Function& function_;
  Names names_;
  Names labels_;
  std::set<std::string> friends_;  // see keep_visible()
  Block* out_ = nullptr;
  std::map<const clang::ValueDecl*, ExprPtr> locals_;  // a reference's is a pointer
  ExprPtr self_;
  clang::QualType result_type_;
  const Variable* result_ = nullptr;
  const clang::Stmt* only_return_ = nullptr;  // if it ends the body
  Label break_;
  Label continue_;
  Label end_;
  std::map<const clang::Stmt*, Label> source_labels_;  // of gotos and of cases
  std::set<const clang::FunctionDecl*> inlining_;
  bool stopping_ = false;  // in the operand of a throw, or a call that does not return
  unsigned sites_ = 0;

  // See full_expression().
  bool naming_temporaries_ = false;
  unsigned unnamed_temporaries_ = 0;
  unsigned pointer_temporaries_ = 0;
};

/// What a function returns, if its body has nothing else. Else null.
const clang::Expr* sole_expression(const clang::FunctionDecl& function);

/// Whether it may be called with no check of the order of its operands.
bool is_free_of_order(const Function& lifted);

/// The inverse that is declared for a function, or known for one of the standard library's.
/// `call` is a call of it.
std::optional<Inverse> inverse_of(const clang::FunctionDecl& function, const Expr& call,
                                  Spelling& spelling);

}  // namespace tw::rcc
