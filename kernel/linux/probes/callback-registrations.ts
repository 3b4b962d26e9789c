/** The functions by which a module has Linux 6.1 to 6.12 call it until further notice. */
import { isKernelPointer, type KernelMemory } from './kernel-memory.js';
import type { LoadedModule } from './loaded-module.js';

/** A call of such a function, which has not returned an error. */
interface RegisteringCall {
  readonly args: readonly number[];
  readonly result: number;
  readonly memory: KernelMemory;
  readonly module: LoadedModule;
}

interface Registered {
  /** The first arguments of the call that undoes it, which tell it from all others. */
  readonly identity: readonly number[];
  /** The arguments that follow those. */
  readonly rest?: readonly number[];
  /** The structure that the kernel now points to. */
  readonly object?: number;
  /** The function that the kernel calls, if there is just one. */
  readonly function?: number;
}

export interface Registration {
  readonly noun: string;
  readonly undo: string;
  /** The same as `undo`, for a caller that holds a lock, say. */
  readonly variant?: string;
  /** This undoes it with other arguments, so nothing is reported of a module that calls it. */
  readonly hiddenBy?: string;
  /** Returns nothing if the call failed, or if what it did may end in another way. */
  registered(call: RegisteringCall): Registered | undefined;
}

/** The kernel's image and the modules lie in the last 4 GB of addresses. */
const STATIC_START = -(2 ** 32);

/** Whether a list outlives the module. One that is the module's own, or on the heap, may go with it. */
const isLasting = (list: number, module: LoadedModule): boolean =>
  list >= STATIC_START && !module.placeOf(list);

/** For a function that is undone with its own first arguments, of which the last is a structure. */
const byArguments = (noun: string, undo: string, count = 1): Registration => ({
  noun,
  undo,
  registered: ({ args }) => ({
    identity: args.slice(0, count),
    rest: args.slice(count),
    object: args[count - 1],
  }),
});

/** For a function that returns a pointer, with which it is undone. */
const byResult = (noun: string, undo: string): Registration => ({
  noun,
  undo,
  registered: ({ result }) => (isKernelPointer(result) ? { identity: [result] } : undefined),
});

/** For `name`, and for its plural, which takes an array. Either may undo the other. */
const oneOrMany = (name: string, noun: string, count = 1): Record<string, Registration> => {
  const undo = name.replace('register', 'unregister');
  return {
    [name]: { ...byArguments(noun, undo, count), hiddenBy: `${undo}s` },
    [`${name}s`]: {
      noun,
      undo: `${undo}s`,
      hiddenBy: undo,
      registered: ({ args }) => ({ identity: args.slice(0, count), rest: args.slice(count) }),
    },
  };
};

/** Each is undone with the same arguments. A notifier block starts with its function. */
const notifier = (undo: string): Registration => ({
  noun: 'a notifier',
  undo,
  registered({ args, memory, module }) {
    const index = args.findIndex((block) => module.hasCodeAt(memory.pointer(block)));
    const object = args[index];
    if (object === undefined) return undefined;
    if (!args.slice(0, index).every((chain) => isLasting(chain, module))) return undefined;
    const [identity, rest] = [args.slice(0, index + 1), args.slice(index + 1)];
    return { identity, rest, object, function: memory.pointer(object) };
  },
});

const registrations: Readonly<Record<string, Registration>> = {
  request_threaded_irq: {
    noun: 'an interrupt handler',
    undo: 'free_irq',
    registered: ({ args: [irq, handler, thread, , , device] }) => ({
      identity: [irq!, device!],
      function: handler || thread,
    }),
  },
  '__cpuhp_setup_state(_cpuslocked)?': {
    noun: 'a CPU hotplug state',
    undo: '__cpuhp_remove_state',
    variant: '__cpuhp_remove_state_cpuslocked',
    // A dynamic state is returned. The second argument says not to call the teardown function.
    registered: ({ args, result }) => ({ identity: [result || args[0]!], rest: [0] }),
  },
  'tracepoint_probe_register(_prio)?': {
    noun: 'a tracepoint probe',
    undo: 'tracepoint_probe_unregister',
    registered: ({ args, module }) =>
      isLasting(args[0]!, module) ? { identity: args.slice(0, 3), function: args[1] } : undefined,
  },
  ...oneOrMany('register_kprobe', 'a kprobe'),
  ...oneOrMany('register_kretprobe', 'a kretprobe'),
  'register_fprobe(_ips|_syms)?': byArguments('an fprobe', 'unregister_fprobe'),
  register_ftrace_function: byArguments('an ftrace hook', 'unregister_ftrace_function'),

  ...oneOrMany('nf_register_net_hook', 'a netfilter hook', 2),
  ...oneOrMany('xt_register_target', 'an iptables target'),
  nf_register_sockopt: byArguments('a netfilter socket option', 'nf_unregister_sockopt'),
  dev_add_pack: {
    ...byArguments('a packet handler', 'dev_remove_pack'),
    variant: '__dev_remove_pack',
  },
  register_pernet_subsys: byArguments('a network namespace hook', 'unregister_pernet_subsys'),
  register_pernet_device: byArguments('a network namespace hook', 'unregister_pernet_device'),
  __netlink_kernel_create: {
    ...byResult('a netlink socket', 'netlink_kernel_release'),
    hiddenBy: 'sock_release',
  },
  register_qdisc: byArguments('a queueing discipline', 'unregister_qdisc'),

  'register_(net_)?sysctl(_sz|_table|_paths)?': {
    ...byResult('a sysctl table', 'unregister_sysctl_table'),
    variant: 'unregister_net_sysctl_table',
  },
  register_filesystem: byArguments('a file system', 'unregister_filesystem'),
  __register_binfmt: byArguments('a binary format', 'unregister_binfmt'),
  register_key_type: byArguments('a key type', 'unregister_key_type'),
  input_register_handler: byArguments('an input handler', 'input_unregister_handler'),
  register_sysrq_key: byArguments('a SysRq key', 'unregister_sysrq_key', 2),
  register_console: byArguments('a console', 'unregister_console'),
  kmsg_dump_register: byArguments('a log dumper', 'kmsg_dump_unregister'),
  // Linux 6.7 replaced the first with the second.
  register_shrinker: byArguments('a shrinker', 'unregister_shrinker'),
  shrinker_register: byArguments('a shrinker', 'shrinker_free'),
  register_syscore_ops: byArguments('a suspend hook', 'unregister_syscore_ops'),
  register_syscore: byArguments('a suspend hook', 'unregister_syscore'),
  register_sys_off_handler: byResult('a power-off handler', 'unregister_sys_off_handler'),
  register_restart_handler: notifier('unregister_restart_handler'),
};

const patterns = Object.entries(registrations).map(
  ([names, registration]) => [new RegExp(`^(${names})$`), registration] as const,
);

/** The kernel has over a hundred of these. It undoes the `devm_` ones by itself. */
const NOTIFIER_FUNCTION = /^(?!devm_)(?=.*notif)(.*_)?register/;

export function registrationBy(symbol: string): Registration | undefined {
  if (!NOTIFIER_FUNCTION.test(symbol))
    return patterns.find(([pattern]) => pattern.test(symbol))?.[1];
  return notifier(symbol.replace('register', 'unregister').replace(/_unique_prio$/, ''));
}
