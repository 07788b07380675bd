#include "experiments/sweep/node_locks.hpp"

#include <fmt/format.h>

#include "experiments/host/host.hpp"
#include "experiments/sweep/results_file.hpp"
#include "tests/support/rig.hpp"
#include "tests/support/scratch.hpp"

namespace tw::test {
namespace {

using testing::HasSubstr;

TEST(NodeLocalLocks, AreKnownByTheOptionsOfTheFilesOwnMount) {
  const Scratch root;
  root.write("proc/self/mounts",
             "/dev/a / ext4 rw 0 0\n"
             "mgs:/fs /my\\040work lustre rw,localflock 0 0\n"
             "mgs:/fs /my\\040work/safe lustre rw,flock 0 0\n"
             "srv:/a /nfs-a nfs rw,nolock,local_lock=all 0 0\n"
             "srv:/b /nfs-b nfs4 rw,local_lock=flock 0 0\n");
  const auto mount_of = [&](const char* file) {
    return node_local_locks(file, root.path()).value_or("none");
  };
  EXPECT_THAT(mount_of("/my work/a/r.jsonl"),
              HasSubstr("'/my work' (lustre) is mounted with localflock"));
  EXPECT_THAT(mount_of("/nfs-a/r.jsonl"), HasSubstr("nolock"));
  for (const char* file : {"/my work/safe/r.jsonl", "/my workshop/r.jsonl", "/nfs-b/r.jsonl"}) {
    EXPECT_EQ(mount_of(file), "none") << file;
  }
}

class OnSuchAMount : public testing::Test {
 protected:
  OnSuchAMount() {
    root_.write("proc/self/mounts", fmt::format("mgs:/fs {} lustre rw,localflock 0 0\n",
                                                std::filesystem::canonical(root_.path()).string()));
  }

  std::unique_ptr<ResultsFile> open(const char* name, unsigned shard) {
    return std::make_unique<ResultsFile>(
        root_.path() / name, Shard{shard, 2}, false, [&](const Json&) { return ++records_ < 0; },
        [](const std::string&) {}, root_.path());
  }

  Scratch root_;
  int records_ = 0;
};

TEST_F(OnSuchAMount, AResultsFileHasOneWriterAtATime) {
  std::filesystem::copy(TEST_DATA "/results-schema-1.jsonl", root_.path() / "r");
  auto first = open("r", 1);
  EXPECT_EQ(records_, 6);
  EXPECT_THAT(message_of<InputError>([&] { open("r", 2); }), HasSubstr("mounted with localflock"));
  EXPECT_NO_THROW(open("other", 2));
  first.reset();
  EXPECT_NO_THROW(open("r", 2));
  EXPECT_FALSE(std::filesystem::exists(root_.path() / "r.writer"));
}

TEST_F(OnSuchAMount, OnlyThisNodeCanTellThatItsWriterHasDied) {
  root_.write("r.writer", "another-node\n");
  EXPECT_THAT(message_of<InputError>([&] { open("r", 1); }), HasSubstr("'another-node'"));
  root_.write("r.writer", system_name().host + "\n");
  EXPECT_NO_THROW(open("r", 1));
}

}  // namespace
}  // namespace tw::test
