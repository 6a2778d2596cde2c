// Package logging builds a program's logger from its logfile, loglevel and log-format settings.
package logging

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"

	"baton/internal/config"
)

// LevelVerbose lies between debug and notice, which is slog's Info.
const LevelVerbose = slog.LevelDebug + 2

// Log writes one line for each record, and quotes any text that could pass for more.
type Log struct {
	*slog.Logger
	level slog.LevelVar
}

// Open returns a log that appends to the logfile, or else writes to console, which is standard output if nil.
// It begins with the notices about the settings, and holds no file open, so there is nothing to close.
func Open(settings *config.Process, console io.Writer, notices ...string) (*Log, error) {
	if console == nil {
		console = os.Stdout
	}
	output := console
	if path := settings.InDir(settings.LogFile); path != "" {
		if err := appendTo(path, nil); err != nil {
			return nil, fmt.Errorf("cannot write the logfile: %w", err)
		}
		output = &logFile{path: path, console: console, format: settings.LogFormat}
	}
	log := new(Log)
	log.SetLevel(settings.LogLevel)
	options := &slog.HandlerOptions{Level: &log.level, ReplaceAttr: nameLevel}
	if settings.LogFormat == config.LogJSON {
		log.Logger = slog.New(slog.NewJSONHandler(output, options))
	} else {
		log.Logger = slog.New(slog.NewTextHandler(output, options))
	}
	for _, notice := range notices {
		log.Info(notice)
	}
	return log, nil
}

// SetLevel changes the level of the log and of all loggers derived from it. Any goroutine may call it.
func (l *Log) SetLevel(level config.LogLevel) {
	l.level.Set(map[config.LogLevel]slog.Level{
		config.LogDebug:   slog.LevelDebug,
		config.LogVerbose: LevelVerbose,
		config.LogNotice:  slog.LevelInfo,
		config.LogWarning: slog.LevelWarn,
		config.LogNothing: slog.LevelError + 1,
	}[level])
}

// nameLevel prints a level under the name that loglevel has for it.
func nameLevel(_ []string, attribute slog.Attr) slog.Attr {
	if attribute.Key != slog.LevelKey {
		return attribute
	}
	switch attribute.Value.Any() {
	case slog.LevelDebug:
		return slog.String(slog.LevelKey, string(config.LogDebug))
	case LevelVerbose:
		return slog.String(slog.LevelKey, string(config.LogVerbose))
	case slog.LevelInfo:
		return slog.String(slog.LevelKey, string(config.LogNotice))
	case slog.LevelWarn:
		return slog.String(slog.LevelKey, string(config.LogWarning))
	case slog.LevelError:
		return slog.String(slog.LevelKey, "error")
	}
	return attribute
}

// logFile opens its path for every line, as Redis does, so that logrotate need send no signal.
// slog's handler lets only one Write run at a time.
type logFile struct {
	path    string
	console io.Writer
	format  config.LogFormat
}

// Write sends a line that the file did not take to the console, because slog drops errors.
func (f *logFile) Write(line []byte) (int, error) {
	err := appendTo(f.path, line)
	if err != nil && f.format == config.LogJSON {
		cause, _ := json.Marshal(err.Error()) // any string can be encoded
		_, err = fmt.Fprintf(f.console, `{"logfile_error":%s,%s`, cause, line[len("{"):])
	} else if err != nil {
		_, err = fmt.Fprintf(f.console, "logfile_error=%q %s", err, line)
	}
	return len(line), err
}

func appendTo(path string, text []byte) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o640)
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	return errors.Join(err, file.Close())
}
