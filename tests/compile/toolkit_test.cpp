#include "compile/toolkit.hpp"

#include "base/files.hpp"
#include "support/support.hpp"

namespace lockstep::test {
namespace {

struct Layout {
  std::string name;
  std::string libraries;
  std::string philox;
  std::string standard;
};

TEST(Toolkit, IsFoundInEveryLayout) {
  const std::string pip = "lib/python3.12/site-packages/nvidia/";
  for (const Layout& layout :
       std::vector<Layout>{{"installer", "lib64", "include", "include/cccl"},
                           {"debian", "lib/aarch64-linux-gnu", "include", "include"},
                           {"conda", "lib", "targets/x86_64-linux/include", "targets/x86_64-linux/include/cccl"},
                           {"pip [13]", pip + "cu13/lib", pip + "cu13/include", pip + "cu13/include/cccl"},
                           {"pip 12", pip + "cuda_nvrtc/lib", pip + "curand/include", pip + "cuda_cccl/include"}}) {
    const TemporaryFolder folder;
    const std::filesystem::path root = std::filesystem::weakly_canonical(folder / layout.name);
    const std::vector files = {root / layout.libraries / "libnvrtc.so.13",
                               root / layout.libraries / "libnvrtc-builtins.so.13.0",
                               root / layout.philox / "curand_philox4x32_x.h", root / layout.standard / "nv/target"};
    for (const std::filesystem::path& file : files) {
      std::filesystem::create_directories(file.parent_path());
      write_file(file, "");
    }
    const Toolkit found = find_toolkit({folder / "empty", root}, "libnvrtc.so.13");
    EXPECT_EQ(found.nvrtc, files[0]);
    EXPECT_EQ(found.builtins, files[1]);
    EXPECT_THAT(found.includes, ::testing::ElementsAre(root / layout.philox, root / layout.standard));
    EXPECT_TRUE(find_toolkit({root}, "libnvrtc.so.12").nvrtc.empty());
  }
}

}  // namespace
}  // namespace lockstep::test
