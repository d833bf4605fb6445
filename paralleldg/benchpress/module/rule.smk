# Written by `paralleldg benchpress install`.


rule:
    name:
        module_name
    input:
        data=alg_input_data(),
    output:
        seqgraph=alg_output_seqgraph_path(module_name),
        time=alg_output_time_path(module_name),
        ntests=touch(alg_output_ntests_path(module_name)),
    container:
        "@IMAGE@"
    params:
        command="@COMMAND@",
        settings=lambda wildcards: [f"{key}={value}" for key, value in wildcards.items()],
    shell:
        "{params.command:q} benchpress run -- {input.data:q} {output.seqgraph:q} {output.time:q} "
        "{params.settings:q}"
