import type { DriverProject } from '../../kernel/guest/driver.js';

/** The same project, but with another way to build it. */
export function amendedProject(
  project: DriverProject,
  build: DriverProject['build'],
): DriverProject {
  return {
    // These three follow the sources.
    get folder() {
      return project.folder;
    },
    get label() {
      return project.label;
    },
    get inputs() {
      return project.inputs;
    },
    ignores: (absolutePath, isFolder) => project.ignores(absolutePath, isFolder),
    fingerprint: () => project.fingerprint(),
    build,
    tryMakefile: project.tryMakefile?.bind(project),
    warmUp: project.warmUp?.bind(project),
    dispose: () => project.dispose(),
  };
}
