import { DriverError, UserError } from '../../host/user-error.js';

/** The error for a module file that breaks the rules of ELF or DWARF. */
export function damaged(reason: string): UserError {
  return new DriverError(`The module file is damaged: ${reason}. Build or copy it again.`);
}
