// All that the program prints goes through its rank, which holds it back or drops it.
#include <ostream>

#include "ross/runtime/runtime.hpp"

namespace tw::ross {

std::string formatted(const char* format, std::va_list arguments) {
  std::va_list again;
  va_copy(again, arguments);
  std::string text(std::max(0, vsnprintf(nullptr, 0, format, arguments)), '\0');
  vsnprintf(text.data(), text.size() + 1, format, again);
  va_end(again);
  return text;
}

std::string text_of(const char* format, ...) { TW_WITH_TEXT(return text); }

namespace {

class Console final : public std::streambuf {
 public:
  explicit Console(FILE* file) : file_(file) {}

 private:
  std::streamsize xsputn(const char* text, std::streamsize count) override {
    rank->print(file_, {text, static_cast<size_t>(count)});
    return count;
  }

  int overflow(int letter) override {
    if (const auto one = static_cast<char>(letter); letter != EOF) xsputn(&one, 1);
    return 0;
  }

  FILE* file_;
};

int print(FILE* file, std::string_view text) {
  rank->print(file, text);
  return static_cast<int>(text.size());
}

int print_letter(FILE* file, int letter) {
  const auto one = static_cast<char>(letter);
  print(file, {&one, 1});
  return static_cast<unsigned char>(letter);
}

}  // namespace

// Each rank has its own std::cout, std::cerr and std::clog.
alignas(std::ostream) std::byte own_cout[sizeof(std::ostream)] asm("_ZSt4cout");
alignas(std::ostream) std::byte own_cerr[sizeof(std::ostream)] asm("_ZSt4cerr");
alignas(std::ostream) std::byte own_clog[sizeof(std::ostream)] asm("_ZSt4clog");

void open_streams() {
  new (own_cout) std::ostream(new Console(stdout));
  new (own_cerr) std::ostream(new Console(stderr));
  new (own_clog) std::ostream(new Console(stderr));
}

TW_REPLACE(int, printf, (const char* format, ...)) { TW_WITH_TEXT(return print(stdout, text)); }
TW_REPLACE(int, __printf_chk, (int, const char* format, ...)) {
  TW_WITH_TEXT(return print(stdout, text));
}
TW_REPLACE(int, fprintf, (FILE * file, const char* format, ...)) {
  TW_WITH_TEXT(return print(file, text));
}
TW_REPLACE(int, __fprintf_chk, (FILE * file, int, const char* format, ...)) {
  TW_WITH_TEXT(return print(file, text));
}
TW_REPLACE(int, vfprintf, (FILE * file, const char* format, std::va_list arguments)) {
  return print(file, formatted(format, arguments));
}
TW_REPLACE(int, __vfprintf_chk, (FILE * file, int, const char* format, std::va_list arguments)) {
  return own_vfprintf(file, format, arguments);
}
TW_REPLACE(int, vprintf, (const char* format, std::va_list arguments)) {
  return own_vfprintf(stdout, format, arguments);
}
TW_REPLACE(int, puts, (const char* text)) {
  print(stdout, text);
  return print(stdout, "\n");
}
TW_REPLACE(int, fputs, (const char* text, FILE* file)) { return print(file, text); }
TW_REPLACE(int, fputc, (int letter, FILE* file)) { return print_letter(file, letter); }
TW_REPLACE(int, putc, (int letter, FILE* file)) { return print_letter(file, letter); }
TW_REPLACE(int, putchar, (int letter)) { return print_letter(stdout, letter); }

TW_REPLACE(void, perror, (const char* subject)) {
  print(stderr, text_of("%s: %s\n", subject != nullptr ? subject : "", strerror(errno)));
}

TW_REPLACE(size_t, fwrite, (const void* items, size_t size, size_t count, FILE* file)) {
  print(file, {static_cast<const char*>(items), size * count});
  return ferror(file) == 0 ? count : 0;
}

TW_REPLACE(size_t, fwrite_unlocked, (const void* items, size_t size, size_t count, FILE* file)) {
  return own_fwrite(items, size, count, file);
}
TW_REPLACE(int, fputs_unlocked, (const char* text, FILE* file)) { return print(file, text); }

TW_REPLACE(ssize_t, write, (int file, const void* bytes, size_t count)) {
  if (file != STDOUT_FILENO && file != STDERR_FILENO) return TW_LIBC(write)(file, bytes, count);
  return print(file == STDOUT_FILENO ? stdout : stderr, {static_cast<const char*>(bytes), count});
}
TW_REPLACE(int, dprintf, (int file, const char* format, ...)) {
  TW_WITH_TEXT(return static_cast<int>(own_write(file, text.data(), text.size())));
}

TW_REPLACE(int, fclose, (FILE * file)) {
  return file == stdout || file == stderr ? 0 : TW_LIBC(fclose)(file);
}

/// The buffer of a shared stream would go with the rank.
TW_REPLACE(int, setvbuf, (FILE * file, char* buffer, int mode, size_t bytes)) {
  return file == stdout || file == stderr ? 0 : TW_LIBC(setvbuf)(file, buffer, mode, bytes);
}
TW_REPLACE(void, setbuf, (FILE * file, char* buffer)) {
  own_setvbuf(file, buffer, buffer != nullptr ? _IOFBF : _IONBF, BUFSIZ);
}

TW_REPLACE(FILE*, freopen, (const char* name, const char* mode, FILE* file)) {
  if (file == stdout || file == stderr)
    twstudy_refuse("freopen", "would redirect the output of all ranks");
  return TW_LIBC(freopen)(name, mode, file);
}

}  // namespace tw::ross
