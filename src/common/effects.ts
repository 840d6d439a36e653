import { KnxError, type KnxErrorCode } from './errors';

/** What a failed command has done all the same, as keys of `details`, and the code for each. The gravest is first. */
const CODES = {
  runsOn: 'NOT_STOPPED',
  partlySent: 'PARTLY_SENT',
  mayHaveArrived: 'DELIVERY_UNKNOWN',
} as const;

type Effect = keyof typeof CODES;

const WORDS: Record<Effect, string> = {
  runsOn: 'the cover runs on to its end',
  partlySent: 'a part of the command was sent',
  mayHaveArrived: 'an earlier try may have arrived',
};

/** The same failure, saying what happened all the same. `EXPIRED` means that nothing did, so that code gives way. */
export function withEffect(error: KnxError, effect: Effect): KnxError {
  if (error.details?.[effect] || error.code === CODES[effect]) return error;
  const code = error.code === 'EXPIRED' ? CODES[effect] : error.code;
  return new KnxError(code, `${error.message}; ${WORDS[effect]}`, {
    cause: error.cause,
    details: { ...error.details, [effect]: true },
  });
}

/** The one code for a failed command: that of what it has done all the same, if anything, and else its own. */
export function outcomeCode({ code, details }: KnxError): KnxErrorCode {
  const effect = (Object.keys(CODES) as Effect[]).find((each) => details?.[each]);
  return effect ? CODES[effect] : code;
}

/** Whether a failed command has, or may have, changed something on the bus. */
export function hadEffect(error: KnxError): boolean {
  return Object.values<KnxErrorCode>(CODES).includes(outcomeCode(error));
}
