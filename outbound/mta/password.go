package mta

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"

	"example.com/edibridge/config"
	"example.com/edibridge/transport/osi"
	"example.com/edibridge/transport/p3"
	"example.com/edibridge/x400/ms"
)

// ChangePassword changes the password of a mailbox at its provider.
func ChangePassword(ctx context.Context, mta *config.MTA, password string, log *slog.Logger) error {
	switch { // The configuration could hold neither, and the account would be shut.
	case password == "":
		return errors.New("the new password is empty")
	case strings.ContainsAny(password, "\r\n"):
		return errors.New("the new password has several lines; leave only the password in the file")
	}
	change := changeByP3
	if mta.Access == config.AccessP7 {
		change = changeByP7
	}
	switch err := change(ctx, mta, password, log); {
	case err == nil:
		return nil
	case errors.As(err, new(*osi.Error)), errors.As(err, new(*p3.Error)), errors.As(err, new(*ms.Error)):
		return fmt.Errorf("the password is not changed: %w", advised(mta, err))
	default:
		return fmt.Errorf("the password may have been changed, so keep both until gateway check passes with one: %w", err)
	}
}

func changeByP3(ctx context.Context, mta *config.MTA, password string, log *slog.Logger) error {
	association, err := new(p3Dialer(mta, log)).Dial(ctx)
	if err != nil {
		return err
	}
	// Once the change is confirmed, a release that fails must not hide it.
	defer association.Close(ctx)
	return association.ChangeCredentials(ctx, mta.OurPassword.Reveal(), password)
}

// changeByP7 uses register-MS, which changes the password that the store asks for.
func changeByP7(ctx context.Context, mta *config.MTA, password string, log *slog.Logger) error {
	association, err := new(p7Dialer(mta, log)).Dial(ctx)
	if err != nil {
		return err
	}
	defer association.Close(ctx)
	change := &ms.PasswordChange{Old: ms.Password(mta.OurPassword.Reveal()), New: ms.Password(password)}
	_, err = association.RegisterMS(ctx, ms.RegisterArgument{ChangePassword: change})
	return err
}
