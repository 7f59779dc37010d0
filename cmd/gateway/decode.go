package main

import (
	"errors"
	"io"
	"math"

	"github.com/spf13/cobra"

	"example.com/edibridge/x400/ipm"
	"example.com/edibridge/x400/pedi"
)

// informationObject shows the choice that X.435, and X.420, makes between its two objects.
type informationObject struct {
	EDIM *pedi.EDIM `json:"edim,omitempty"`
	EDIN *pedi.EDIN `json:"edin,omitempty"`
	IPM  *ipm.IPM   `json:"ipm,omitempty"`
	IPN  *ipm.IPN   `json:"ipn,omitempty"`
}

func decodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:     "decode FILE",
		Short:   "Show an EDIM or EDIN, or an IPM or IPN, that is in BER",
		Example: "  gateway decode orders.ber\n  gateway decode --payload orders.ber > orders.edi",
		Args:    takes(1, 1),
	}
	asJSON := jsonFlag(cmd)
	payloadOnly := cmd.Flags().Bool("payload", false, "write the bytes of the interchange that the EDIM carries, or of the IPM's first body part")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *asJSON && *payloadOnly {
			return usagef("--payload writes bytes, not JSON; give one of the two")
		}
		// Only the content type, which a file lacks, tells X.435 from X.420. So it may be read twice.
		return spoolInput(cmd, args[0], func(file io.Reader, spool io.ReaderAt) error {
			if _, err := io.Copy(io.Discard, file); err != nil {
				return err
			}
			open := func() io.Reader { return io.NewSectionReader(spool, 0, math.MaxInt64) }
			shown, err := decodeObject(open)
			switch {
			case err != nil:
				return err
			case *asJSON:
				return printJSON(cmd.OutOrStdout(), shown)
			case *payloadOnly:
				return shown.writePayload(open(), rawOutput(cmd))
			}
			return printTree(cmd.OutOrStdout(), shown)
		})
	}
	return cmd
}

// decodeObject gives the error of X.435 for a file that is neither.
func decodeObject(open func() io.Reader) (shown informationObject, err error) {
	object, err := pedi.Decode(open(), nil)
	if err == nil {
		shown.EDIM, _ = object.(*pedi.EDIM)
		shown.EDIN, _ = object.(*pedi.EDIN)
		return shown, nil
	}
	if letter, notOne := ipm.Decode(open(), func(*ipm.BodyPart) io.Writer { return io.Discard }); notOne == nil {
		shown.IPM, _ = letter.(*ipm.IPM)
		shown.IPN, _ = letter.(*ipm.IPN)
		return shown, nil
	}
	return shown, err
}

func (o informationObject) writePayload(file io.Reader, out io.Writer) (err error) {
	switch {
	case o.IPM != nil && len(o.IPM.Body) > 0:
		_, err = ipm.Decode(file, func(*ipm.BodyPart) (w io.Writer) {
			w, out = out, io.Discard
			return w
		})
	case o.IPM != nil:
		err = errors.New("it is an IPM with no body part")
	case o.IPN != nil:
		err = errors.New("it is an IPN, which carries no interchange")
	case o.EDIM == nil:
		err = errors.New("it is an EDIN, which carries no interchange")
	case o.EDIM.Innermost() == nil:
		err = errors.New("the interchange was removed when the EDIM was forwarded")
	default:
		_, err = pedi.Decode(file, out)
	}
	return err
}
