/* The FMI 2 logger, which takes printf arguments. It formats the message and hands it to Rust. */

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

void lockstep_fmi2_receive(void *environment, int status, const char *message);

void lockstep_fmi2_logger(void *environment, const char *instance, int status, const char *category,
                          const char *format, ...) {
    char message[2048];
    va_list arguments;
    (void)instance;
    (void)category;
    if (!format) return;

    va_start(arguments, format);
    int length = vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    if (length < 0) snprintf(message, sizeof message, "%s", format);
    if (length >= (int)sizeof message) strcpy(message + sizeof message - sizeof "...", "...");
    lockstep_fmi2_receive(environment, status, message);
}
