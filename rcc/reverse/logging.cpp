#include "rcc/reverse/logging.hpp"

#include "rcc/analysis/targets.hpp"

namespace tw::rcc {
namespace {

class Logger {
 public:
  Logger(const Program& program, Unit& unit) : program_(program), unit_(unit) {}

  std::string name_of(const Instance& instance) {
    const auto [entry, is_new] = names_.try_emplace(&instance);
    std::string& name = entry->second;
    if (!is_new) return name.empty() ? name = unit_.reserve(instance.function.name) : name;
    Function function = instance.function;
    function.parameters.push_back(&log_);
    instrument(instance, function.body);
    if (!name.empty()) function.name = name;
    return name = unit_.add(std::move(function), {}, !name.empty() || instance.caller == nullptr);
  }

 private:
  void instrument(const Instance& instance, Block& block) {
    Block result;
    for (Stmt& stmt : block) {
      const Where where = stmt.where;
      const auto emit = [&](const ExprPtr& value) { result.push_back(evaluate(where, value)); };
      if (instance.falls_back(stmt)) emit(call("log.fall_back"));
      std::vector<ExprPtr> preparations;
      if (const Instance* callee = instance.callee(stmt)) {
        if (callee->writes_state()) stmt = unit_.redirected(stmt, name_of(*callee), log_);
      } else if (preparations = preparations_for(instance, stmt, program_, "log");
                 preparations.empty()) {
        for (const Target& target : targets_of(instance, stmt, program_)) emit(entry_for(target));
      }
      for (const ExprPtr& each : preparations) emit(each);
      instrument(instance, stmt.body);
      for (Arm& arm : stmt.arms) instrument(instance, arm.body);
      result.push_back(std::move(stmt));
      if (!preparations.empty()) emit(call("log.settle"));
    }
    block = std::move(result);
  }

  static ExprPtr entry_for(const Target& target) {
    if (target.pointer) return call("log.save_if_state", {target.pointer, target.bytes});
    if (!target.place) return call("log.save_part", {target.offset, target.bytes});
    if (!target.place->bit_field) return call("log.save", {address_of(target.place)});
    const Target bytes = bytes_of(target.place);
    return call("log.save", {bytes.pointer, bytes.bytes});
  }

  const Program& program_;
  Unit& unit_;
  Variable log_ = recorder("log", "Log");
  std::map<const Instance*, std::string> names_;  // empty while unfinished and not yet called
};

}  // namespace

void add_logging(const Program& program, const Effects& effects, Unit& unit) {
  Logger(program, unit).name_of(effects.entry());
}

}  // namespace tw::rcc
