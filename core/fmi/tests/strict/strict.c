/* An FMI 2 Co-Simulation FMU that aborts on any call that the standard forbids, and fails on request.
 *
 * It integrates x' = k u. `modelDescription.xml` names its variables. Macros:
 *   JOURNAL  a file that gets the name of each call
 *   ONCE     it allows one instance for each load of the library
 *   MINIMAL  it exports no status or state functions
 *   PICKY    it refuses a start value for x
 *   STEP     the only step that it takes, to the bit
 *   BORROWED a function from double to double that it uses without linking to its library
 */

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { OK, WARNING, DISCARD, ERROR, FATAL, PENDING };
enum { INSTANTIATED = 1, INITIALISING = 2, STEPPING = 4, STOPPED = 8, TERMINATED = 16, FAILED = 32 };
enum { X, U, K, TWICE, GUESS, FAULT_TIME, RESOURCE, HALF_K, DER_X, LIMIT, TIME, REALS };
enum { N, ECHO, FAULT, GEAR, GEAR_ECHO, LENGTH, INTEGERS };
enum { ON, OFF, BOOLEANS };
enum { NONE, FAIL, RUIN, REFUSE, FINISH, FINISH_UNTIMED, GIVE_NAN, CHATTER, PEND, NEED_INPUT, STRAY_LOG };

typedef struct {
    void (*log)(void *, const char *, int, const char *, const char *, ...);
    void *(*allocate)(size_t, size_t);
    void (*release)(void *);
    void *step_finished;
    void *environment;
} Callbacks;

typedef struct {
    double real[REALS];
    int integer[INTEGERS], boolean[BOOLEANS], text_length[2];
    int mode, set_since_step;
} State;

typedef struct {
    State now;
    const Callbacks *callbacks;
    const char *name;
    double stop, promised;
    int set_up, states;
} Model;

static int instances, ruined;

#define REQUIRE(condition) \
    if (!(condition)) fprintf(stderr, "%s breaks the standard: %s\n", __func__, #condition), abort()
#define ENTER(modes) \
    note(__func__);  \
    REQUIRE(!ruined); \
    REQUIRE(m->now.mode & (modes))
#define LOG(status, ...) m->callbacks->log(m->callbacks->environment, m->name, status, NULL, __VA_ARGS__)
#define READABLE (INITIALISING | STEPPING | STOPPED | TERMINATED | FAILED)
#define WRITABLE (INSTANTIATED | INITIALISING | STEPPING)
#define ANY (READABLE | INSTANTIATED)

static void note(const char *call) {
#ifdef JOURNAL
    FILE *journal = fopen(JOURNAL, "a");
    if (journal) fprintf(journal, "%s\n", call + strlen("fmi2")), fclose(journal);
#else
    (void)call;
#endif
}

static int fail(Model *m) {
    m->now.mode = FAILED;
    return ERROR;
}

static double read_resource(const char *uri) {
    char path[4096], *end = path;
    double value = 0;
    unsigned byte;
    REQUIRE(strncmp(uri, "file:///", 8) == 0 && strlen(uri) < sizeof path - 16);
    for (uri += 7; *uri; uri++) {
        REQUIRE(*uri > ' ' && *uri < 127);
        if (*uri == '%') {
            REQUIRE(sscanf(uri + 1, "%2x", &byte) == 1);
            *end++ = (char)byte, uri += 2;
        } else {
            *end++ = *uri;
        }
    }
    strcpy(end, "/value.txt");
    FILE *file = fopen(path, "r");
    if (!file) return 0;
    if (fscanf(file, "%lf", &value) != 1) value = -1;
    fclose(file);
#ifdef BORROWED
    double BORROWED(double);
    value = BORROWED(value);
#endif
    return value;
}

Model *fmi2Instantiate(const char *name, int type, const char *guid, const char *resources, const Callbacks *callbacks,
                       int visible, int logging) {
    note(__func__);
    REQUIRE(!ruined && name && *name && type == 1 && !visible && !logging && !callbacks->step_finished);
#ifdef ONCE
    REQUIRE(instances == 0);
#endif
    if (strcmp(guid, " {strict} ") != 0) {
        callbacks->log(callbacks->environment, name, ERROR, "error", "wrong GUID %s", guid);
        return NULL;
    }
    Model *m = callbacks->allocate(1, sizeof(Model));
    REQUIRE(m->now.mode == 0 && m->states == 0);
    instances++;
    m->callbacks = callbacks, m->name = name, m->now.mode = INSTANTIATED, m->promised = -INFINITY;
    /* Not the description's start values, which an importer has to write. */
    m->now.real[X] = m->now.real[U] = m->now.real[K] = 77, m->now.real[LIMIT] = 9;
    m->now.real[RESOURCE] = read_resource(resources);
    return m;
}

void fmi2FreeInstance(Model *m) {
    ENTER(ANY);
    REQUIRE(m->states == 0);
    instances--;
    m->callbacks->release(m);
}

int fmi2SetupExperiment(Model *m, int has_tolerance, double tolerance, double start, int has_stop, double stop) {
    ENTER(INSTANTIATED);
    REQUIRE(!has_tolerance || tolerance > 0);
    m->now.real[TIME] = start, m->stop = has_stop ? stop : INFINITY, m->set_up = 1;
    return OK;
}

int fmi2EnterInitializationMode(Model *m) {
    ENTER(INSTANTIATED);
    REQUIRE(m->set_up);
    m->now.mode = INITIALISING;
    return OK;
}

int fmi2ExitInitializationMode(Model *m) {
    ENTER(INITIALISING);
    m->now.mode = STEPPING, m->now.set_since_step = 0;
    return OK;
}

int fmi2Terminate(Model *m) {
    ENTER(STEPPING | STOPPED);
    m->now.mode = TERMINATED;
    return OK;
}

enum { INPUT, TUNABLE, EXACT, APPROXIMATE, CALCULATED };

static void writing(Model *m, int kind) {
    static const int modes[] = {INITIALISING | STEPPING, WRITABLE, INSTANTIATED | INITIALISING, INSTANTIATED, 0};
    REQUIRE(m->now.mode & modes[kind]);
    m->now.set_since_step = 1;
}

static void reading(Model *m, int is_output) {
    State *s = &m->now;
    REQUIRE(s->mode != INITIALISING || is_output);
    REQUIRE(s->mode != STEPPING || !s->set_since_step);
    s->real[TWICE] = 2 * s->real[U], s->real[HALF_K] = s->real[K] / 2, s->real[DER_X] = s->real[K] * s->real[U];
    s->integer[ECHO] = s->integer[N], s->integer[GEAR_ECHO] = s->integer[GEAR];
    s->integer[LENGTH] = s->text_length[0] + 100 * s->text_length[1];
    s->boolean[OFF] = s->boolean[ON] ? 0 : -1;
}

int fmi2SetReal(Model *m, const unsigned *at, size_t count, const double *values) {
    ENTER(WRITABLE);
    for (size_t i = 0; i < count; i++) {
        unsigned r = at[i];
        writing(m, r == U ? INPUT : r == K ? TUNABLE : r == GUESS ? APPROXIMATE : r == X || r == FAULT_TIME ? EXACT : CALCULATED);
#ifdef PICKY
        if (r == X) return LOG(ERROR, "#r%d# cannot be set", X), fail(m);
#endif
        m->now.real[r] = values[i];
    }
    return OK;
}

int fmi2SetInteger(Model *m, const unsigned *at, size_t count, const int *values) {
    ENTER(WRITABLE);
    for (size_t i = 0; i < count; i++) {
        writing(m, at[i] == N || at[i] == GEAR ? INPUT : at[i] == FAULT ? EXACT : CALCULATED);
        m->now.integer[at[i]] = values[i];
    }
    return OK;
}

int fmi2SetBoolean(Model *m, const unsigned *at, size_t count, const int *values) {
    ENTER(WRITABLE);
    for (size_t i = 0; i < count; i++) {
        writing(m, at[i] == ON ? INPUT : CALCULATED);
        REQUIRE(values[i] == 0 || values[i] == 1);
        m->now.boolean[at[i]] = values[i];
    }
    return OK;
}

int fmi2SetString(Model *m, const unsigned *at, size_t count, const char *const *values) {
    ENTER(WRITABLE);
    for (size_t i = 0; i < count; i++) {
        writing(m, at[i] == 0 ? EXACT : at[i] == 1 ? INPUT : CALCULATED);
        m->now.text_length[at[i]] = (int)strlen(values[i]);
    }
    return OK;
}

int fmi2GetReal(Model *m, const unsigned *at, size_t count, double *values) {
    ENTER(READABLE);
    if (m->now.integer[FAULT] == NEED_INPUT && m->now.real[U] == 0) return LOG(ERROR, "division by zero"), fail(m);
    for (size_t i = 0; i < count; i++) {
        REQUIRE(at[i] < REALS);
        reading(m, at[i] == X || at[i] == TWICE || at[i] == RESOURCE);
        values[i] = m->now.real[at[i]];
    }
    return OK;
}

int fmi2GetInteger(Model *m, const unsigned *at, size_t count, int *values) {
    ENTER(READABLE);
    for (size_t i = 0; i < count; i++) {
        REQUIRE(at[i] < INTEGERS);
        reading(m, at[i] == ECHO || at[i] == GEAR_ECHO || at[i] == LENGTH);
        values[i] = m->now.integer[at[i]];
    }
    return OK;
}

int fmi2GetBoolean(Model *m, const unsigned *at, size_t count, int *values) {
    ENTER(READABLE);
    for (size_t i = 0; i < count; i++) {
        REQUIRE(at[i] < BOOLEANS);
        reading(m, at[i] == OFF);
        values[i] = m->now.boolean[at[i]];
    }
    return OK;
}

int fmi2DoStep(Model *m, double from, double length, int never_goes_back) {
    ENTER(STEPPING);
    double *real = m->now.real, to = from + length;
    REQUIRE(length > 0 && to <= m->stop);
    REQUIRE(fabs(from - real[TIME]) <= 1e-15 * fabs(from) + 1e-15 * length);
#ifdef STEP
    REQUIRE(length == STEP);
#endif
    if (never_goes_back) m->promised = from;
    int fault = to > real[FAULT_TIME] ? m->now.integer[FAULT] : NONE;
    if (fault == REFUSE || fault == FINISH || fault == FINISH_UNTIMED) to = real[FAULT_TIME], m->now.mode = STOPPED;
    real[X] += real[K] * real[U] * (to - from), real[TIME] = to, m->now.set_since_step = 0;

    switch (fault) {
    case FAIL:
        LOG(ERROR, "#r%d# is %.2f, over 100%% of limit ##%d (%s)\n", K, real[K], 3, "#r99#");
        return fail(m);
    case RUIN:
        LOG(FATAL, "%0*d", 100000, 7);
        ruined = 1;
        return FATAL;
    case PEND:
        ruined = 1;
        return PENDING;
    case GIVE_NAN:
        real[X] = NAN;
        return OK;
    case CHATTER:
        LOG(OK, "at %g", to);
        LOG(WARNING, "#b%d# at 20 \xB0" "C", ON);
        return WARNING;
    case STRAY_LOG:
        m->callbacks->log(m, NULL, WARNING, NULL, "sent with the wrong environment");
        m->callbacks->log(NULL, NULL, ERROR, NULL, NULL);
        return OK;
    default:
        return m->now.mode == STOPPED ? DISCARD : OK;
    }
}

#ifndef MINIMAL
int fmi2GetBooleanStatus(Model *m, int kind, int *value) {
    ENTER(STOPPED);
    REQUIRE(kind == 3);
    *value = m->now.integer[FAULT] != REFUSE;
    return OK;
}

int fmi2GetRealStatus(Model *m, int kind, double *value) {
    ENTER(STOPPED);
    REQUIRE(kind == 2);
    *value = m->now.real[TIME];
    return m->now.integer[FAULT] == FINISH_UNTIMED ? DISCARD : OK;
}

int fmi2GetFMUstate(Model *m, State **state) {
    ENTER(ANY & ~FAILED);
    if (!*state) *state = malloc(sizeof(State)), m->states++;
    **state = m->now;
    return OK;
}

int fmi2SetFMUstate(Model *m, State *state) {
    ENTER(ANY);
    REQUIRE(state->real[TIME] >= m->promised - 1e-12);
    m->now = *state;
    return OK;
}

int fmi2FreeFMUstate(Model *m, State **state) {
    ENTER(ANY);
    free(*state), *state = NULL, m->states--;
    return OK;
}
#endif
