#include "base/file.h"

#include <gmock/gmock.h>
#include <unistd.h>

#include "falcon/error.h"

namespace falcon {
namespace {

using testing::HasSubstr;
using testing::ThrowsMessage;

class File : public testing::Test {
 protected:
  void SetUp() override { std::filesystem::create_directories(folder); }
  void TearDown() override { std::filesystem::remove_all(folder); }
  std::filesystem::path folder = testing::TempDir() + "falcon-file-" + std::to_string(getpid());
};

TEST_F(File, IsReplacedWholeAndLeavesNothingBeside) {
  write_file_atomically(folder / "a", Bytes{1, 2, 3});
  write_file_atomically(folder / "a", Bytes{4, 5});
  EXPECT_EQ(read_file(folder / "a", 2), (Bytes{4, 5}));
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder), {}), 1);
}

TEST_F(File, ErrorsNameTheCause) {
  write_file_atomically(folder / "a", Bytes{1, 2, 3});
  EXPECT_THAT([&] { read_file(folder / "a", 2); }, ThrowsMessage<Error>(HasSubstr("limit of 2")));
  EXPECT_THAT([&] { read_file(folder / "b", 2); }, ThrowsMessage<Error>(HasSubstr("No such file")));
  EXPECT_THAT([&] { read_file(folder, 2); }, ThrowsMessage<Error>(HasSubstr("Is a directory")));
  EXPECT_THAT([&] { write_file_atomically(folder, Bytes{}); },
              ThrowsMessage<Error>(HasSubstr("not a regular file")));
}

}  // namespace
}  // namespace falcon
