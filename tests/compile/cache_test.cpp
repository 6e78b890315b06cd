#include "compile/cache.hpp"

#include <thread>

#include "support/support.hpp"

namespace lockstep::test {
namespace {

namespace fs = std::filesystem;

class Cache : public ::testing::Test {
 protected:
  std::string get(const std::string& key) {
    return cache_.get_or_make(key, [&] {
      ++made_;
      return std::string(1000, key[0]);
    });
  }
  fs::path only_entry() const { return fs::directory_iterator(folder_ / "cache")->path(); }

  TemporaryFolder folder_;
  KernelCache cache_{folder_ / "cache", 5000};
  std::atomic<int> made_ = 0;
};

TEST_F(Cache, MakesEachKeyOnceInAPrivateFolder) {
  EXPECT_EQ(get("a"), get("a"));
  EXPECT_EQ(made_, 1);
  EXPECT_EQ(fs::status(folder_ / "cache").permissions(), fs::perms::owner_all);
  EXPECT_EQ(fs::status(only_entry()).permissions(), fs::perms::owner_read | fs::perms::owner_write);
}

TEST_F(Cache, ADamagedOrSharedEntryIsAMiss) {
  const std::string right = get("a");
  std::string entry = read_file(only_entry());
  entry[10] = 'x';
  for (const std::string& damaged : {entry, entry.substr(0, 500), std::string()}) {
    write_file(only_entry(), damaged);
    EXPECT_EQ(get("a"), right);
  }
  fs::permissions(only_entry(), fs::perms::others_write, fs::perm_options::add);
  EXPECT_EQ(get("a"), right);
  EXPECT_EQ(made_, 5);
}

TEST_F(Cache, StaysWithinItsSizeAndLeavesOtherFilesAlone) {
  get("a");
  write_file(folder_ / "cache/notes.txt", "mine");
  for (char key = 'b'; key < 'z'; ++key) get({key});
  EXPECT_EQ(std::distance(fs::directory_iterator(folder_ / "cache"), {}), 5);
  EXPECT_EQ(read_file(folder_ / "cache/notes.txt"), "mine");
}

TEST_F(Cache, ServesConcurrentRunsThatEvictEachOther) {
  std::atomic<int> wrong = 0;
  std::vector<std::jthread> threads(4);
  for (std::jthread& thread : threads) {
    thread = std::jthread([&] {
      for (int k = 0; k < 200; ++k)
        wrong += get({static_cast<char>('a' + k % 9)}) == std::string(1000, static_cast<char>('a' + k % 9)) ? 0 : 1;
    });
  }
  threads.clear();
  EXPECT_EQ(wrong, 0);
}

TEST_F(Cache, AFolderThatCannotBeMadeOnlyCostsTime) {
  write_file(folder_ / "cache", "a file");
  EXPECT_EQ(get("a"), std::string(1000, 'a'));
}

}  // namespace
}  // namespace lockstep::test
