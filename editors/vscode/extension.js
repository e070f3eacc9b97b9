const { workspace } = require("vscode");
const { LanguageClient } = require("vscode-languageclient/node");

let client;

exports.activate = () => {
  const settings = workspace.getConfiguration("leakwise");
  const server = {
    command: settings.get("path"),
    args: ["lsp", ...settings.get("allow").flatMap((folder) => ["--allow", folder])],
  };
  client = new LanguageClient("leakwise", "Leakwise", server, {
    documentSelector: [
      { language: "leakwise", scheme: "file" },
      { language: "leakwise", scheme: "untitled" },
    ],
  });
  return client.start();
};

exports.deactivate = () => client?.stop();
