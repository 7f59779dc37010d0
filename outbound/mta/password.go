package mta

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"example.com/edibridge/config"
	"example.com/edibridge/x400/ms"
)

// ChangePassword changes the password of a mailbox at its provider.
func ChangePassword(ctx context.Context, mta *config.MTA, password string, log *slog.Logger) error {
	if password == "" {
		return errors.New("the new password is empty")
	}
	change := changeByP3
	if mta.Access == config.AccessP7 {
		change = changeByP7
	}
	if err := change(ctx, mta, password, log); err != nil {
		return fmt.Errorf("change the password: %w", advised(mta, err))
	}
	return nil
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
