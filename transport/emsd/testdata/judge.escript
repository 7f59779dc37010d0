%% Compiles the two modules in a folder, and answers each {Type, Hex, Value} in its file "cases" with a line:
%% the hex of its own encoding of what it decoded, or what is wrong. Value may be any, and Hex may be none.
-mode(compile).

main([Folder]) ->
    ok = file:set_cwd(Folder),
    true = code:add_patha("."),
    ok = asn1ct:compile("EMSD.set.asn", [ber]),
    {ok, Cases} = file:consult("cases"),
    [io:format("= ~s~n", [judge(Case)]) || Case <- Cases].

judge({Type, Hex, Value}) ->
    try
        {ok, Encoded} = 'EMSD':encode(Type, read(Type, Hex, Value)),
        binary:encode_hex(Encoded)
    catch _:Why -> io_lib:format("~0p", [Why])
    end.

read(_, none, Value) -> Value;
read(Type, Hex, Value) ->
    case 'EMSD':decode(Type, binary:decode_hex(list_to_binary(Hex))) of
        {ok, Got} when Value =:= any; Got =:= Value -> Got;
        Other -> error({decoded, Other})
    end.
