/** Error numbers. A function fails by returning one negated, such as `-EINVAL`. */
export const EPERM = 1;
export const ENOENT = 2;
export const EINTR = 4;
export const EIO = 5;
export const ENXIO = 6;
export const EBADF = 9;
export const EAGAIN = 11;
export const ENOMEM = 12;
export const EACCES = 13;
export const EFAULT = 14;
export const EBUSY = 16;
export const EEXIST = 17;
export const ENODEV = 19;
export const EINVAL = 22;
export const ENOTTY = 25;
export const EFBIG = 27;
export const ENOSPC = 28;
export const ESPIPE = 29;
export const ERANGE = 34;
export const ENOSYS = 38;
export const EOVERFLOW = 75;
export const EOPNOTSUPP = 95;
export const ETIMEDOUT = 110;
/** What a handler returns when a signal has cut its wait short. */
export const ERESTARTSYS = 512;

/** What a function that makes an object gives instead when it fails: a negated error number. */
export type ERR_PTR = number;

export const IS_ERR = (result: object | ERR_PTR): result is ERR_PTR => typeof result === 'number';
export const PTR_ERR = (error: ERR_PTR): number => error;
