/** Those inside functions are indented. */
const GLOBAL_REGISTER = /^register\b.*\b(?:asm|__asm__)\s*\(\s*"(\w+)"\s*\)/gm;

/**
 * C that claims the same registers as the global register variables in some preprocessed C.
 *
 * GCC does not save such claims in a precompiled header, and the kernel keeps `current` in `tp`.
 * Unless they are made again, instructions come out in another order. It takes new variables to do
 * so, which show in the debug information and nowhere else.
 */
export function registerClaimsFor(preprocessed: string): string {
  const claims = [...preprocessed.matchAll(GLOBAL_REGISTER)].map(
    ([, register]) => `register long __precompiled_${register} __asm__("${register}");\n`,
  );
  // A compiler that did save the claims would warn about the second ones, but not in such a header.
  return `#pragma GCC system_header\n${claims.join('')}`;
}
