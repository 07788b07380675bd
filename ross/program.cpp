#include "ross/program.hpp"

#include <fmt/ranges.h>

#include "base/standard_output.hpp"
#include "ross/values/roots.hpp"

namespace tw::ross {

const Image& Builds::image(Build build) {
  if (!images_.contains(build)) images_.try_emplace(build, file_of_(build), build);
  return images_.at(build);
}

Types& Builds::types(const Image& image) {
  return types_.try_emplace(&image, image.file()).first->second;
}

Program::Program(std::shared_ptr<Builds> builds, Command command, World::Voice voice)
    : builds_(std::move(builds)), command_(std::move(command)) {
  const Image& image = builds_->image(Build::plain);
  const Muted muted;
  World world(command_, image, {}, nullptr, voice, history_);
  sizes_ = world.sizes;
  end_ = world.definition().end;
  synch_ = world.definition().synch;
  const auto is_irreversible = [](const Member& member) {
    return member.lp->type->event != nullptr && member.lp->type->revent == nullptr;
  };
  if (const auto found = std::ranges::find_if(world.members, is_irreversible);
      found != world.members.end())
    irreversible_lp_ = found->lp->gid;
  seems_endless_ = std::ranges::all_of(world.members, [&](const Member& member) {
    return member.first == nullptr || member.first->time * 1e9 < end_;
  });
  for (const auto& [path, name] : history_.files.read) input_files_.push_back(name);
  find_kinds(world);
}

/// LPs whose messages differ have no kinds in common.
void Program::find_kinds(World& world) {
  Roots roots(world, builds_->types(world.image()));
  std::set<std::string> names;
  const Type* message = nullptr;
  for (const Member& member : world.members) {
    const Type* const own = roots.message_of(*member.lp);
    if (own != nullptr && own != message) names.insert((message = own)->name);
  }
  if (names.size() != 1) return;
  for (const Type::Field& field : message->fields) {
    if (field.type->enumerators.empty() || field.bits != 0) continue;
    kinds_ = {.offset = message_offset + field.offset,
              .bytes = field.type->bytes,
              .names = field.type->enumerators};
    return;
  }
}

const Survey& Program::survey(const KernelFactory& kernel) const {
  if (survey_) return *survey_;
  const Muted muted;
  const Settings settings{.mode = "seq", .end = end_};
  const std::shared_ptr<World> world = start_world(settings);
  return survey_.emplace(ross::survey(world, builds_->types(world->image()), kernel, settings));
}

std::shared_ptr<const Program> Programs::with(const Command& command, World::Voice voice) {
  const auto known = std::ranges::find(started_, command, &Program::command);
  if (known != started_.end()) return *known;
  return started_.emplace_back(std::make_shared<Program>(builds_, command, voice));
}

bool Program::is_loud(const Settings& settings) {
  return settings.commits != nullptr && !settings.commits->is_silent;
}

std::shared_ptr<World> Program::start_world(const Settings& settings, Tracer* tracer) const {
  const Build build = Builds::needed_for(settings.mode, settings.guarded, tracer != nullptr);
  return std::make_shared<World>(command_, builds_->image(build), settings, tracer,
                                 is_loud(settings) ? World::Voice::loud : World::Voice::quiet,
                                 history_);
}

std::shared_ptr<Instance> Program::start(const Settings& settings, Tracer* tracer) const {
  const std::shared_ptr<World> world = start_world(settings, tracer);
  world_ = world;
  if (settings.digests_events) return world;
  Types& types = builds_->types(world->image());
  world->of_memory = [this, &of = *world, &types, at_start = Roots(*world, types).sums()] {
    const std::vector<std::uint64_t> sums = Roots(of, types).sums();
    last_changes_ = {{"", sums[0] - at_start[0]}};
    for (std::size_t i = 1; i < sums.size(); ++i)
      last_changes_[types.variables()[i - 1].name] += sums[i] - at_start[i];
    if (first_changes_.empty()) first_changes_ = last_changes_;
    std::uint64_t total = 0;
    for (const auto& [name, change] : last_changes_) total += change;
    return total;
  };
  return world;
}

std::string Program::what_differs() const {
  std::vector<std::string> places;
  for (const auto& [name, change] : last_changes_) {
    const auto first = first_changes_.find(name);
    if (places.size() < 5 && change != (first != first_changes_.end() ? first->second : 0))
      places.push_back(name.empty() ? "the LPs' states" : "the global variable " + name);
  }
  return fmt::format("{}", fmt::join(places, ", and "));
}

}  // namespace tw::ross
