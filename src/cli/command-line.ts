// Splits the command line into a command, its account or file, and its options, or makes the help.
import { Command, CommanderError, Option } from "commander";
import { version } from "../../package.json";
import { show } from "../internal.js";
import {
  ABOUT,
  type CommandName,
  COMMANDS,
  COMMON,
  EXIT_STATUS,
  type OptionName,
  OPTIONS,
  type Usage,
  UsageError,
} from "./usage.js";

export interface CommandLine {
  command: CommandName;
  account: string | undefined;
  file: string | undefined;
  /** Every value of each option that was given. A flag has none. */
  given: Map<OptionName, string[]>;
}

function optionOf(name: OptionName): Option {
  const [value, help] = OPTIONS[name];
  return new Option(`--${name} ${value}`.trim(), help);
}

/** Errors quote the arguments, and an address may hold a password. */
function refuseStrayAddress(args: readonly string[]): void {
  const isStray = (arg: string, index: number): boolean =>
    /mongodb(\+srv)?:\/\//.test(arg) && !arg.startsWith("--uri=") && args[index - 1] !== "--uri";
  if (args.some(isStray)) throw new UsageError("Give the database's address with --uri.");
}

function checked(command: CommandName, operands: string[], given: CommandLine["given"]): CommandLine {
  const usage: Usage = COMMANDS[command];
  const [operand] = operands;
  if (operands.length > (usage.account || usage.file ? 1 : 0))
    throw new UsageError(`${command} does not take ${show(operands.at(-1))}.`);
  if (operand === undefined && (usage.account === "required" || usage.file))
    throw new UsageError(`${command} needs ${usage.file ? "a file" : "an account"}.`);
  // An option that changed nothing would make the output look like the answer to another question.
  const idle = [...given.keys()].find((name) => ![...COMMON, ...usage.options].includes(name));
  if (idle) throw new UsageError(`${command} does not take --${idle}.`);
  return { command, account: usage.account && operand, file: usage.file && operand, given };
}

/** The result is a string where the help or the version was asked for. */
export function readCommandLine(args: string[]): CommandLine | string {
  refuseStrayAddress(args);
  let printed = "";
  let result: CommandLine | undefined;
  const given: CommandLine["given"] = new Map();
  const program = new Command("typed-ledger")
    .description(ABOUT)
    .usage("COMMAND --book NAME [options]")
    .version(version, "--version")
    .addHelpText("after", `\nEach command has a --help of its own.\n${EXIT_STATUS}`)
    .configureHelp({ subcommandTerm: (command) => `${command.name()} ${command.usage().replace("[options]", "")}` })
    .configureOutput({ writeOut: (text) => (printed += text), writeErr: () => undefined })
    .helpCommand(false)
    .allowExcessArguments()
    .exitOverride();
  // The program reads every option, so that one may also stand before the command. A command lists its own for its help.
  for (const name of Object.keys(OPTIONS) as OptionName[]) {
    const note = (value?: string): unknown =>
      given.set(name, [...(given.get(name) ?? []), ...(value === undefined ? [] : [value])]);
    program.addOption(optionOf(name)).on(`option:${name}`, note);
  }
  for (const [name, { help, account, file, options }] of Object.entries<Usage>(COMMANDS)) {
    const command = program.command(name).description(help);
    if (account) command.usage(account === "required" ? "ACCOUNT [options]" : "[ACCOUNT] [options]");
    if (file) command.usage("FILE [options]");
    for (const option of [...options, ...COMMON]) command.addOption(optionOf(option));
    command.action(() => void (result = checked(name as CommandName, command.args, given)));
  }
  program.action(() => {
    const [name] = program.args;
    const fault = name ? `${show(name)} is no command.` : "Give a command.";
    throw new UsageError(`${fault} The commands are ${Object.keys(COMMANDS).join(", ")}; see --help.`);
  });
  try {
    program.parse(args, { from: "user" });
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    if (error.exitCode !== 0) throw new UsageError(error.message.replace(/^error: /, "").replace("\n", " "));
  }
  return result ?? printed;
}
