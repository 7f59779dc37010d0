package mta

import (
	"context"
	"errors"
	"fmt"
	"log/slog"

	"example.com/edibridge/config"
)

// ChangePassword changes the password of a P3 mailbox at its provider.
func ChangePassword(ctx context.Context, mta *config.MTA, password string, log *slog.Logger) error {
	if password == "" {
		return errors.New("the new password is empty")
	}
	association, err := new(p3Dialer(mta, log)).Dial(ctx)
	if err != nil {
		return advised(err)
	}
	// Once the change is confirmed, a release that fails must not hide it.
	defer association.Close(ctx)
	if err := association.ChangeCredentials(ctx, mta.OurPassword.Reveal(), password); err != nil {
		return fmt.Errorf("change the password: %w", err)
	}
	return nil
}
