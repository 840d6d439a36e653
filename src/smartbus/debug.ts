const NAMESPACE = 'smart-bus';

function matches(pattern: string): boolean {
  const source = pattern.replace(/[^\w*]/g, '\\$&').replaceAll('*', '.*');
  return new RegExp(`^${source}$`).test(NAMESPACE);
}

/** A writer to stderr, if `DEBUG` asks for `smart-bus` the way the `debug` package reads it. */
export function debugWriter(): ((line: string) => void) | undefined {
  const patterns = (process.env.DEBUG ?? '').split(/[\s,]+/);
  const excluded = patterns.some((pattern) => pattern.startsWith('-') && matches(pattern.slice(1)));
  if (excluded || !patterns.some(matches)) return undefined;
  return (line) => void process.stderr.write(`${new Date().toISOString()} ${NAMESPACE} ${line}\n`);
}
